# As haven makes them, so that these tests need not load it.
labelled <- function(codes, labels, ...) {
  class <- c(if (...length() > 0) "haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  structure(as.double(codes), labels = labels, ..., class = class)
}

study <- made_study(25)[-8]
study$ill <- factor(study$y > 0, labels = c("well", "ill"))
survey <- study
survey$site <- labelled(c(10, 30, 20)[study$site], c(w = 20, u = 10, v = 30))
survey$ill <- labelled(study$ill, c(well = 1, ill = 2))
model <- ill ~ a | m1 + m2 + m3 | age * site

test_that("a column whose values all have labels is a factor", {
  expected <- quiet(maxie(model, study))
  fit <- quiet(maxie(model, survey))
  expect_equal(coef(fit), coef(expected))
  expect_equal(fit$outcome_coding, list(one = "ill", zero = "well"))
  expect_equal(unlist(fit$covariates[[2]]$levels), c("u", "w", "v"))
  for (new in list(survey, study)) expect_equal(predict(reloaded(fit), new), predict(expected))
  expected <- maxie(study, "a", "ill", "site", mediators = "m*")
  for (fit in list(
    maxie(survey, "a", "ill", "site", mediators = "m*"),
    maxie(survey, "a", "ill=ill", "site", mediators = "m*"),
    maxie(survey, "a", "ill=2", "site", mediators = "m*"),
    maxie(ill == 2 ~ a | m1 + m2 + m3 + m4 | site, survey),
    maxie(survey[1:4], survey$a, survey$ill, survey["site"])
  )) {
    expect_same_fit(fit, expected)
    expect_equal(quiet(predict(fit, survey)), predict(expected))
  }
  saved <- maxie_save(fit, tempfile())
  expect_equal(quiet(maxie_score(saved, survey))$scores, predict(expected))
})

test_that("yes is coded 1, unless the codes are 0 and 1", {
  total <- function(...) maxie(study[1:4], study$a, labelled(...))$concordant$total
  slope <- coef(lm(y > 0 ~ a, study))[["a"]]
  expect_equal(total(2 - (study$y > 0), c(Yes = 1, No = 2)), slope)
  expect_equal(quiet(total(study$y > 0, c(yes = 0, no = 1))), slope)
})

test_that("declared missing values are gaps, also inside a term", {
  survey$age <- labelled(replace(study$age, 1:2, c(999, -7)), c(refused = 999),
    na_values = 999, na_range = c(-9, -1)
  )
  survey$m2 <- labelled(replace(study$m2, 3, 99), NULL, na_values = 99)
  for (formula in c(y ~ a | m1 + m2 | age, y ~ a | m1 + exp(m2) | log(age))) {
    expected <- quiet(maxie(formula, study[-(1:3), ]))
    expect_same_fit(quiet(maxie(formula, survey, na.action = na.omit)), expected)
  }
  fit <- maxie(survey[1:4], study$a, study$y, survey$age, na.action = na.omit)
  expect_equal(nobs(fit), 117)
})

test_that("other labelled columns are numbers, or are set aside, and that is said", {
  survey$age <- labelled(pmin(study$age, 75), c("75 or more" = 75))
  expect_warning(fit <- maxie(y ~ a | m1 + m2 | age, survey), "75 = 75 or more")
  expect_same_fit(fit, maxie(y ~ a | m1 + m2 | pmin(age, 75), study))
  expect_same_fit(fit, maxie(y ~ a | m1 + m2 | age, survey, numeric = "age"))
  expect_warning(fit <- maxie(y ~ site | m1 + m2, survey), "10 = u, 20 = w, 30 = v")
  expect_equal(fit$concordant$total, coef(lm(y ~ c(10, 30, 20)[site], study))[[2]])

  some <- survey[c("m1", "m2", "a", "y", "site")]
  expect_warning(fit <- maxie(y ~ a | ., some), "set aside .*site")
  expect_equal(rownames(coef(fit)), c("m1", "m2"))
  fits <- quiet(list(maxie(y ~ a | ., some, numeric = "site"), maxie(y ~ a | m1 + m2 + site, some)))
  for (fit in fits) {
    expect_equal(rownames(coef(fit)), c("m1", "m2", "site"))
    expect_equal(predict(fit, some), predict(fit))
  }
})
