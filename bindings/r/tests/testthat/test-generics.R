study <- made_study(23, 160)
held <- maxie(y ~ a | . | age + sex + site, study, holdout = 0.25, bootstrap = 200, seed = 4)
plain <- maxie(y ~ a | m1 + m2 + m3 | sex, study, seed = 4)

test_that("nobs counts the samples that were fitted, for each pair", {
  expect_equal(c(nobs(plain), nobs(held)), c(160, 120))
  study$y2 <- replace(study$y, 1:7, NA)
  two <- quiet(maxie(y + y2 ~ a | m1 + m2, study))
  expect_equal(c(nobs(two), nobs(two, pair = 2)), c(160, 153))
  expect_error(nobs(two, pair = 3), "from 1 to 2")
  expect_equal(nobs(quiet(maxie_score(plain, study[1:30, ]))), 30)
  expect_error(residuals(plain), "no residuals")
})

test_that("confint gives the net effect's interval at any level", {
  total <- lm(y ~ a + sex, study)
  direct <- lm(y ~ a + sex + m1 + m2 + m3, study)
  slopes <- c(coef(total)[["a"]], coef(direct)[["a"]])
  estimates <- c(net_indirect = -diff(slopes), total_effect = slopes[1], net_direct = slopes[2])
  shifts <- cbind(dfbeta(total)[, "a"], dfbeta(direct)[, "a"])
  jackknife <- sqrt(colSums(cbind(shifts[, 1] - shifts[, 2], shifts)^2))
  errors <- lapply(c(0.95, 0.8), function(level) {
    ends <- confint(plain, names(estimates), level)
    expect_equal(colnames(ends), colnames(confint(total, level = level)))
    expect_equal(rowMeans(ends), estimates)
    unname(ends[, 2] - estimates) / qt((1 + level) / 2, plain$net$df)
  })
  expect_equal(errors[[2]], errors[[1]])
  # The library jackknifes only the leverage that a sample has beyond the usual.
  expect_equal(errors[[1]], jackknife, tolerance = 0.02)
  # Just off 0.95 the interval is R's own, and must meet the library's.
  clustered <- update(plain, clusters = rep(1:20, 8))
  expect_equal(confint(clustered, level = 0.9500001), confint(clustered)[-2, ], tolerance = 1e-6)
  expect_error(confint(plain, level = 95), "between 0 and 1")
})

test_that("confint gives a composite's intervals only from new samples", {
  expect_equal(unname(confint(held)["indirect", ]), unlist(held$holdout$concordant$indirect_ci))
  expect_equal(
    c(confint(held, "beta", composite = "suppression")), unlist(held$holdout$suppression$beta_ci)
  )
  expect_equal(confint(held, 2:3), confint(held)[2:3, ])
  expect_warning(ends <- confint(held, c("net_indirect", "beta"), 0.9), "only at the level 0.95")
  expect_equal(is.na(ends[, 1]), c(net_indirect = FALSE, beta = TRUE))
  expect_warning(ends <- confint(plain, "indirect"), "holdout")
  expect_true(all(is.na(ends)))
  logistic <- maxie(y > 0 ~ a | m1 + m2, study, family = binomial)
  expect_warning(confint(logistic, "ratio_indirect"), "net_indirect.*holdout")
  expect_error(confint(held, "m1"), "weight has no interval")
  scored <- quiet(maxie_score(plain, study, "a", "y", bootstrap = 50))
  expect_equal(c(confint(scored, "direct")), unlist(scored$concordant$direct_ci))
})

test_that("effects come per SD, and a share of what may be nothing is unbounded", {
  terms <- c("net_indirect", "total_effect", "alpha", "indirect", "direct", "total")
  expect_equal(confint(held, terms, per_sd = TRUE), sd(study$a) * confint(held, terms))
  expect_equal(confint(held, "beta", per_sd = TRUE), confint(held, "beta"))
  expect_error(confint(quiet(update(plain, . ~ a > 0 | .)), per_sd = TRUE), "more than two values")
  expect_equal(c(confint(plain, "net_proportion")), unlist(plain$net$proportion_ci))
  study$y <- resid(lm(y ~ a, study))
  none <- maxie(y ~ a | m1 + m2, study, holdout = 0.5, bootstrap = 100, seed = 1)
  expect_equal(c(confint(none, c("net_proportion", "proportion"))), c(-Inf, -Inf, Inf, Inf))
})

test_that("update changes each part of a formula", {
  changes <- list(
    c(. ~ . | . | . + age, y ~ a | m1 + m2 + m3 | sex + age),
    c(. ~ . + age, y ~ a | m1 + m2 + m3 | sex + age),
    c(~ . - sex, y ~ a | m1 + m2 + m3),
    c(. ~ . | . | . * age, y ~ a | m1 + m2 + m3 | sex + age + sex:age),
    c(. ~ . | . - m2 + m4, y ~ a | m1 + m3 + m4 | sex),
    c(exp(.) ~ ., exp(y) ~ a | m1 + m2 + m3 | sex),
    c(. ~ age | . | 1, y ~ age | m1 + m2 + m3)
  )
  for (change in changes) {
    fit <- quiet(update(plain, change[[1]]))
    expect_equal(deparse(formula(fit)), deparse(change[[2]]))
    expect_same_fit(fit, quiet(maxie(change[[2]], study)))
  }
  expect_same_fit(update(update(plain, ~ . - sex), ~ . + sex), plain)
  for (unclear in c(. ~ age, . ~ . - m1, . ~ . - age)) {
    expect_error(update(plain, unclear), "say which part")
  }
})

test_that("update keeps the arguments and the seed, unless they are changed", {
  drawn <- maxie(y ~ a | m1 + m2, study, holdout = 0.3, bootstrap = 20)
  expect_equal(update(reloaded(drawn))$holdout, drawn$holdout)
  expect_false(update(drawn, seed = NULL)$seed == drawn$seed)
  expect_null(update(drawn, holdout = NULL, bootstrap = NULL)$holdout)
  expect_equal(nobs(update(plain, subset = age > 50)), sum(study$age > 50))
  expect_equal(nobs(update(plain, data = study[1:70, ])), 70)
  expect_equal(
    deparse(update(plain, ridge = 1, evaluate = FALSE), 500),
    "maxie(y ~ a | m1 + m2 + m3 | sex, data = study, seed = 4, ridge = 1)"
  )
  named <- maxie(study[1:7], "a", "y", "age")
  expect_equal(update(named, method = "maxcor")$method, "maxcor")
  expect_error(formula(named), "not made from a formula")
  notes <- capture_warnings(update(named, covariates = NULL))
  expect_match(notes, "mediators of 'age'", all = FALSE)
})

test_that("update follows a call that was passed on, or that names its formula", {
  expected <- maxie(y ~ a | m1 + m2 | sex, study[study$age > 50, ], ridge = 2)
  wrapper <- function(...) maxie(y ~ a | m1 + m2, study, ...)
  for (fit in list(
    wrapper(subset = age > 50, ridge = 1 + 1),
    lapply(c(y ~ a | m1 + m2), maxie, data = study, subset = age > 50, ridge = 1 + 1)[[1]],
    maxie(formula = y ~ a | m1 + m2, data = study, subset = age > 50, ridge = 2)
  )) {
    expect_same_fit(update(fit, . ~ . + sex), expected)
  }
  expect_error(model.frame(plain), "no copy")
})

test_that("clusters are a column however it is named, unless a variable has the name", {
  study$person <- study$split <- rep(1:40, 4)
  model <- y ~ a | m1 + m2
  for (fit in list(
    maxie(model, study, clusters = person), maxie(model, study, clusters = ~person),
    maxie(model, study, clusters = split), maxie(study[c(1:2, 5:6, 10)], "a", "y", clusters = split)
  )) {
    expect_equal(fit$net, maxie(model, study, clusters = "person")$net)
  }
  person <- NULL
  expect_equal(maxie(model, study, clusters = person)$net, maxie(model, study)$net)
  expect_error(maxie(model, study, clusters = ~ log(person)), "only name columns")
})

test_that("a column that leaves the formula does not become a mediator", {
  for (change in c(. ~ . - age, age ~ . | . | . - age, . ~ . | . | sex)) {
    expect_equal(rownames(coef(quiet(update(held, change)))), paste0("m", 1:4))
  }
  expect_equal(rownames(coef(update(held, . ~ . | . - m2))), c("m1", "m3", "m4"))
  expect_warning(update(held, . ~ . | . - m9), "subtracts 'm9'")
})

test_that("tidy and glance are registered, and agree with the fit", {
  skip_if_not_installed("generics")
  effects <- generics::tidy(held)
  ends <- as.matrix(effects[c("conf.low", "conf.high")])
  expect_equal(unname(ends[match(rownames(confint(held)), effects$term), ]), unname(confint(held)))
  indirect <- effects[effects$term == "indirect", ]
  expect_equal(indirect$estimate, held$holdout$concordant$indirect)
  expect_equal(indirect$p.value, held$holdout$concordant$p)
  expect_equal(indirect$samples, "new")
  expect_equal(unique(generics::tidy(plain)$samples), "training")
  expect_false("conf.low" %in% names(generics::tidy(held, conf.int = FALSE)))
  expect_warning(generics::tidy(held, conf.level = 0.9), "only at the level")
  expect_error(generics::tidy(held, exponentiate = TRUE), "ratio_")

  two <- maxie(y + I(-y) ~ a | m1 + m2, study, permutations = 99)
  tests <- generics::tidy(two, "tests")
  expect_equal(tests$term, rep(c("omnibus", "cosine", "iut", "permutation"), 2))
  expect_equal(tests$statistic[6], two$results[[2]]$cosine$t)
  weights <- generics::tidy(two, "weights")
  expect_equal(weights$estimate[3:4], unname(coef(two, 2)[, "suppression"]))
  glanced <- generics::glance(two)
  expect_equal(glanced$lead, c("concordant", "suppression"))
  expect_equal(glanced$p.value, as.data.frame(two)$omnibus.p)
  expect_equal(c(generics::glance(held)[c("nobs", "n_holdout")]), list(nobs = 120, n_holdout = 40))
})

test_that("the saved fits of a release take the generics", {
  fits <- readRDS(in_repository("tests/release/0.1.0/fits.rds"))
  tall <- read.csv(in_repository("tests/release/tall.csv"), row.names = "id")
  expect_equal(nobs(fits$scaled), nrow(tall))
  expect_equal(deparse(formula(fits$fit)), "status ~ age | . | sex + site")
  lead <- as.data.frame(fits$fit)$lead
  expect_equal(c(confint(fits$fit, "indirect")), unlist(fits$fit$holdout[[lead]]$indirect_ci))
  expect_error(update(fits$scaled), "argument data")
  notes <- capture_warnings(again <- update(fits$scaled, data = tall))
  expect_match(notes, "did not record", all = FALSE)
  expect_equal(coef(again), coef(fits$scaled))
  skip_if_not_installed("generics")
  for (fit in fits) {
    expect_equal(generics::glance(fit)$p.value, fit$cosine$p)
    expect_equal(generics::tidy(fit, "weights")$term, rownames(coef(fit)))
    expect_true("indirect" %in% generics::tidy(fit)$term)
  }
})
