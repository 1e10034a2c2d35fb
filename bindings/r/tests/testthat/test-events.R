Surv <- survival::Surv # nolint: object_name_linter.
set.seed(16)
n <- 150
x <- matrix(rnorm(n * 3), n, dimnames = list(NULL, paste0("m", 1:3)))
cohort <- data.frame(x, a = 65 + 5 * (x[, 1] + rnorm(n)), z = rnorm(n))
cohort$days <- ceiling(30 * rexp(n, exp(x[, 1])))
cohort$status <- 1 + rbinom(n, 1, plogis(x[, 1]))
since <- cohort$days * runif(n, 0, 0.5)
dead <- cohort$status == 2

expect_effects <- function(pair, response, model = survival::coxph, ...) {
  scored <- cbind(cohort, composite = pair$scores[, "concordant"])
  theirs <- coef(model(response ~ composite + a + z, data = scored, ...))
  ours <- c(pair$concordant$beta, pair$concordant$direct)
  testthat::expect_equal(ours, unname(theirs[c("composite", "a")]), tolerance = 1e-6)
  if (!is.null(pair$weights)) testthat::expect_equal(pair$p, 3)
}

test_that("a Surv outcome gives coxph's coefficients, however it is written", {
  response <- Surv(cohort$days, dead)
  stored <- cohort[1:5]
  stored$s <- response
  fits <- quiet(list(
    maxie(Surv(days, status) ~ a | . | z, cohort),
    maxie(survival::Surv(event = status == 2, time = days / 7) ~ a | . | z, cohort),
    maxie(Surv(days / 7, status) ~ a | . - m1 + I(m1 + 0 * days) | z, cohort),
    maxie(s ~ a | . | z, stored),
    maxie(stored, "a", "s", "z"),
    maxie(x, cohort$a, response, cohort$z),
    maxie(cohort, "a", "status=2", "z", time = "days"),
    maxie(status == 2 ~ a | . | z, cohort, time = "days")
  ))
  for (fit in fits) expect_effects(fit$results[[1]], response)
  expect_equal(c(fits[[1]]$outcome, fits[[1]]$time, fits[[1]]$family), c("status", "days", "cox"))
  delayed <- quiet(list(
    maxie(Surv(since, days, status) ~ a | . | z, cbind(cohort, since)),
    maxie(x, cohort$a, dead, cohort$z, time = cohort$days, entry = since)
  ))
  for (fit in delayed) expect_effects(fit$results[[1]], Surv(since, cohort$days, dead))
  expect_error(maxie(z ~ a | ., stored), "'s' of X does not hold numbers")
})

test_that("a stored Surv does not leave its sources among the mediators", {
  cohort$s <- Surv(cohort$days, cohort$status)
  expect_error(maxie(s ~ a | . | z, cohort), "'status' is a copy of the outcome")
  expect_effects(quiet(maxie(s ~ a | . - status | z, cohort))$results[[1]], cohort$s)
})

test_that("several Surv outcomes keep their own times", {
  fit <- quiet(maxie(
    Surv(days, status == 2) + Surv(since, status == 1) + Surv(days, status < 2) ~ a | . | z,
    cbind(cohort, since)
  ))
  responses <- list(Surv(cohort$days, dead), Surv(since, !dead), Surv(cohort$days, !dead))
  Map(expect_effects, fit$results, responses)
  fit <- quiet(maxie(Surv(days, status) + Surv(since, status) ~ a | . | z, cohort))
  Map(expect_effects, fit$results, list(responses[[1]], Surv(since, dead)))
})

test_that("a family is given as to glm", {
  for (family in list(binomial, binomial(), "binomial")) {
    fit <- quiet(maxie(status == 2 ~ a | . - days | z, cohort, family = family))
    expect_effects(fit$results[[1]], dead, glm, family = binomial)
  }
  linear <- quiet(maxie(x, cohort$a, dead, cohort$z, family = gaussian))
  expect_effects(linear$results[[1]], dead, lm)
  for (family in list(binomial("probit"), poisson, gaussian("log"), "poisson")) {
    expect_error(maxie(x, cohort$a, dead, family = family), class = "maxie_usage_error")
  }
})

test_that("what a Cox model cannot do is refused with the reason", {
  refused <- list(
    "left-censored" = Surv(days, dead, type = "left") ~ a | x,
    "interval-censored" = Surv(since, days, type = "interval2") ~ a | x,
    "several states" = Surv(days, factor(status)) ~ a | x,
    "one baseline" = Surv(days, dead) ~ a | x | survival::strata(z > 0),
    "argument clusters" = Surv(days, dead) ~ a | x | cluster(z),
    "change with time" = Surv(days, dead) ~ a | x | tt(z),
    "has an entry time" = Surv(days, dead) + Surv(since, days, dead) ~ a | x,
    "every outcome is a Surv" = Surv(days, dead) + z ~ a | x,
    "not with cbind" = cbind(Surv(days, dead), Surv(since, dead)) ~ a | x,
    "only be the outcome" = z ~ Surv(days, dead) | x
  )
  for (reason in names(refused)) {
    expect_error(maxie(refused[[reason]], cohort), reason, class = "maxie_usage_error")
  }
  expect_error(maxie(x, cohort$a, Surv(since, dead), time = since), "its own times")
  expect_error(maxie(x, cohort$a, Surv(since, dead), family = binomial), "logistic")
  expect_error(maxie(x, cohort$a, dead, time = as.difftime(since, units = "days")), "choose a unit")
})

test_that("live and reloaded fits score, predict and show", {
  fit <- quiet(maxie(Surv(days, status) ~ a | . | z, cohort[1:100, ], contrast = c(70, 60)))
  pdf(NULL)
  on.exit(dev.off())
  for (model in list(fit, unserialize(serialize(fit, NULL)))) {
    scored <- quiet(list(
      maxie_score(model, cohort, "a", Surv(cohort$days, dead), contrast = c(60, 70), bootstrap = 0),
      maxie_score(model, cohort, "a", "status=2", time = "days", contrast = c(60, 70))
    ))
    for (each in scored) {
      expect_effects(each$results[[1]], Surv(cohort$days, dead))
      expect_equal(each$concordant$ratio_indirect, exp(10 * each$concordant$indirect))
    }
    expect_equal(quiet(predict(model, cohort[1:4, 1:5])), predict(model)[1:4, ])
    expect_equal(as.data.frame(model)$contrast.from, 70)
    expect_output(print(summary(model)), "cox +70 +60.*ratio_indirect")
    expect_output(print(model), "Cox")
    expect_setequal(names(plot(model)), rownames(coef(model)))
    expect_gt(file.size(maxie_report(model, tempfile())), 0)
  }
  separated <- quiet(maxie(cbind(m = dead + x[, 1] / 50), cohort$a, dead, family = binomial))
  expect_true(is.na(summary(separated)$leading$leading.beta))
  expect_output(print(summary(separated)), "no in-sample effect")
  expect_named(plot(separated), "m")
})

test_that("a column passed as a vector is no mediator", {
  for (g in list(sample(40L, n, TRUE), sample(40L, n, TRUE) / 2)) {
    table <- data.frame(x, g, a = cohort$a, y = dead)
    fits <- quiet(list(
      maxie(y ~ a | ., table, clusters = table$g),
      maxie(y ~ a | ., table, clusters = factor(table$g)),
      maxie(table, "a", "y", blocks = table$g, permutations = 9),
      maxie(table, "a", "y", time = table$g)
    ))
    for (fit in fits) expect_equal(fit$results[[1]]$p, 3)
  }
})

test_that("others' files are not overwritten", {
  fit <- quiet(maxie(x, cohort$a, cohort$z))
  reloaded <- unserialize(serialize(fit, NULL))
  for (name in c("weights.tsv", "report.html")) {
    directory <- tempfile()
    dir.create(directory)
    mine <- file.path(directory, name)
    writeLines("<!DOCTYPE html> mine", mine)
    expect_error(maxie_save(reloaded, directory), "maxie did not write it")
    expect_error(maxie_report(fit, mine), "maxie did not write it")
    expect_equal(list.files(directory), name)
    expect_equal(readLines(mine), "<!DOCTYPE html> mine")
    file.create(mine)
    maxie_report(fit, file.path(directory, "report.html"))
    maxie_save(reloaded, directory)
    maxie_report(reloaded, file.path(directory, "report.html"))
  }
})
