study <- made_study(22, 150)
study$dose <- runif(150)
study$grade <- ordered(sample(3, 150, TRUE))

with_covariates <- function(covariates) eval(bquote(y ~ a | m1 + m2 + m3 | .(covariates)))

test_that("interactions adjust as lm's do, in the fit and for new samples", {
  training <- study[1:130, ]
  for (covariates in expression(
    age * sex, age:dose, site * sex, site:sex, site / age, age:site, (age + sex + site)^2,
    age * sex * site - age:sex:site, grade * I(dose > 0.5), poly(age, 2) * sex,
    scale(age):dose + dose, splines::ns(age, 2):site + site, sex %in% site + site
  )) {
    fit <- quiet(maxie(with_covariates(covariates), training))
    study$m <- drop(as.matrix(study[1:3]) %*% coef(fit)[, "concordant"])
    paths <- lm(eval(bquote(y ~ m + a + (.(covariates)))), study[1:130, ])
    expect_equal(c(fit$concordant$beta, fit$concordant$direct), unname(coef(paths)[2:3]))
    expect_equal(fit$covariate_rank, paths$rank - 3)
    adjustment <- lm(eval(bquote(m ~ .(covariates))), study[1:130, ])
    # Without main effects lm keeps a column too many, and warns of it.
    expected <- study$m - suppressWarnings(predict(adjustment, study))
    for (rows in list(131:150, 140)) {
      new <- droplevels(study[rows, setdiff(names(study), "m")])
      scores <- quiet(predict(reloaded(fit), new, composite = "concordant"))
      expect_equal(unname(scores), unname(expected[rows]))
    }
  }
})

test_that("an interaction is the column that one would have made", {
  fit <- maxie(y ~ a | . | age * sex, study[1:8])
  made <- cbind(study[1:8], product = study$age * (study$sex == "m"))
  expect_same_fit(fit, maxie(y ~ a | . | age + sex + product, made))
  expect_equal(vapply(fit$covariates, `[[`, "", "name"), c("age", "sex", "age:sexm"))
  x <- as.matrix(study[1:4])
  expect_equal(predict(fit, x, study[c("age", "sex")]), predict(fit))
  for (scored in quiet(list(
    maxie_score(fit, study[1:8], "a", "y", bootstrap = 0),
    maxie_score(fit, x, study$a, study$y, study[c("age", "sex")], bootstrap = 0)
  ))) {
    expect_equal(scored$concordant$beta, fit$concordant$beta)
  }
})

test_that("interactions follow subsets, gaps and declared categories", {
  model <- with_covariates(quote(age * site))
  fit <- quiet(maxie(model, study, subset = site != "u"))
  expect_same_fit(fit, quiet(maxie(model, droplevels(study[study$site != "u", ]))))
  expect_error(predict(fit, study), "level 'u'", class = "maxie_input_error")
  coded <- transform(study, site = as.integer(site))
  expect_same_fit(quiet(maxie(model, coded, categorical = "si*")), quiet(maxie(model, study)))
  gappy <- transform(study, sex = replace(sex, 1:2, c("", NA)))
  model <- with_covariates(quote(age:sex))
  expect_same_fit(quiet(maxie(model, gappy)), maxie(model, study[-(1:2), ]))
  expect_error(predict(maxie(model, study), transform(study, age = "old")), "held numbers")
})

test_that("labels that the library would tidy are not crossed as they stand", {
  model <- with_covariates(quote(age * sex))
  expect_error(maxie(model, transform(study, sex = replace(sex, 1, "M"))), "more than one way")
  expect_error(maxie(model, transform(study, sex = replace(paste(dose), 1, "."))), "mixes numbers")
})

test_that("other interactions are refused", {
  expect_error(maxie(y ~ a * sex | m1 + m2, study), "only among the covariates")
  expect_error(maxie(y ~ a | m1 + m2 | a:sex, study), "'a' is in the exposure")
  expect_error(maxie(y ~ a | m1 + m2 | sex + I(a^2):sex, study), "'a' is in the exposure")
  expect_error(maxie(y ~ a | m1 + m2 | m1:sex, study), "'m1' is in the mediators")
  expect_error(maxie(y ~ a | m1 + m2 | offset(age), study), "offsets")
  expect_error(maxie(y ~ a | m1 + m2, study, weights = age), "no argument 'weights'")
})

test_that("a random effect is refused, with the argument to use", {
  study$code <- as.integer(study$site)
  for (formula in c(
    y ~ a | m1 + m2 | age + (1 | site), y ~ a | m1 | (1 | site), y ~ a + (1 | site) | m1,
    y ~ a | . + (1 | site), y ~ a | m1 | (1 + age || site), y ~ a + m1 + (1 | site),
    y ~ a | m1 | (age | site) + sex, y ~ a | m1 | (1 | site / sex)
  )) {
    expect_error(maxie(formula, study), "clusters = \"site\"", class = "maxie_usage_error")
  }
  expect_error(maxie(y ~ a | m1 | (1 | code), study), "clusters = \"code\"")
  expect_warning(maxie(y ~ a | m1 + m2 | survival::cluster(code), study), "argument clusters")
  expect_same_fit(
    maxie(y ~ a | m1 + m2 | (age > 70 | sex == "f"), study),
    maxie(y ~ a | m1 + m2 | I(age > 70 | sex == "f"), study)
  )
})
