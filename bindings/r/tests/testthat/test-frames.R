set.seed(8)
n <- 90
x <- matrix(rnorm(n * 4), n, dimnames = list(NULL, paste0("m", 1:4)))
study <- data.frame(x, a = x[, 1] + rnorm(n), y = 2 * x[, 1] + rnorm(n), age = runif(n, 40, 80))
slope <- function(formula, data = study) coef(lm(formula, data))[[2]]

test_that("a name with an equals sign is kept, unless it was typed to choose a level", {
  stage <- round(study$a) + 3
  for (name in c("BMI>=3", "dose=3")) {
    named <- stats::setNames(data.frame(x, stage, study$y), c(colnames(x), name, "y"))
    for (fit in list(maxie(named, name, "y"), quiet(maxie(x, named[name], named$y)))) {
      expect_equal(fit$exposure, name)
      expect_equal(fit$concordant$total, slope(y ~ stage))
    }
  }
  expect_warning(fit <- maxie(x, list("stage=3" = stage), study$y), "is 1 for '3'")
  expect_equal(fit$concordant$total, slope(y ~ stage == 3))
  expect_equal(maxie(I(y >= 0) ~ a | m1 + m2, study)$outcome, "I(y >= 0)")
})

test_that("words among numbers are refused, and blanks are missing", {
  drinks <- replace(as.character(seq_len(n) %% 13), 5, "refused")
  expect_error(maxie(x, study$a, study$y, drinks), "sample 5: 'refused' is not a number")
  notes <- capture_warnings(maxie(x, study$a, study$y, factor(drinks)))
  expect_match(notes, "mostly numbers", all = FALSE)
  site <- replace(rep(c("v", "u"), n / 2), 1, "")
  for (given in list(site, factor(site))) {
    fit <- quiet(maxie(x, study$a, study$y, given))
    expect_equal(fit$concordant$total, slope(y ~ a + site, cbind(study, site)[-1, ]))
  }
})

test_that("IDs and counters are no mediators", {
  fit <- quiet(maxie(cbind(X = seq_len(n), id = 3 * seq_len(n), study), "a", "y", "age"))
  expect_equal(coef(fit)[colnames(x), ], coef(maxie(study, "a", "y", "age")))
  expect_equal(rownames(predict(fit))[2], "6")
})

test_that("a matrix of another width is refused, by a saved model too", {
  fit <- maxie(unname(x), study$a, study$y)
  for (model in list(fit, maxie_save(fit, tempfile()))) {
    expect_equal(maxie_score(model, unname(x))$scores, predict(fit))
    wider <- unname(cbind(study$age, x))
    expect_error(maxie_score(model, wider), "5 columns, but the model was fitted to 4")
    expect_error(maxie_score(model, data.frame(wider)), "fitted to 4")
  }
})

test_that("predict transforms new rows as it did the training ones", {
  for (formula in c(
    y ~ a | scale(m1) + poly(m2, 2) + m3 | splines::ns(age, df = 3),
    y ~ a | base::scale(m1, TRUE, FALSE) + I(scale(m2)^2) + scale(m3)[, 1] | poly(age, 1),
    y ~ a | I(m1 - mean(m1)) + I(m2 > median(m2)) + m3 | cut(age, c(0, median(age), 99)),
    y ~ a | . | splines::bs(age, df = 4)
  )) {
    fit <- quiet(maxie(formula, study))
    reloaded <- unserialize(serialize(fit, NULL))
    for (rows in list(1:7, 12)) {
      expected <- unname(predict(fit)[rows, , drop = FALSE])
      expect_equal(unname(predict(fit, study[rows, ])), expected)
      expect_equal(unname(predict(reloaded, study[rows, ], study[rows, "age", FALSE])), expected)
    }
  }
  expect_error(predict(maxie(y ~ a | rank(m1) + m2, study), study[1:7, ]), "rank.*other samples")
})

test_that("predict takes a fitted matrix from the new data, not from the workspace", {
  plain <- maxie(y ~ a | x, study)
  for (new in list(x[1:7, ], study[1:7, ], list(x = x[1:7, ]))) {
    expect_equal(unname(predict(plain, new)), unname(predict(plain)[1:7, ]))
  }
  scaled <- maxie(y ~ a | scale(x), study)
  expect_equal(predict(scaled, list(x = x[1:7, ])), predict(scaled)[1:7, ])
  expect_warning(predict(scaled, x[1:7, ]), "scale(x) already", fixed = TRUE)
  expect_error(predict(maxie(y ~ a | m1 + m2, study), study["m1"]), "newdata has no 'm2'")
})

test_that("row names in another order are refused", {
  ids <- paste0("s", seq_len(n))
  named <- `rownames<-`(x, ids)
  backwards <- named[n:1, ]
  people <- data.frame(study, row.names = ids)
  expect_equal(maxie(y ~ a | named, people)$cosine$t, maxie(x, study$a, study$y)$cosine$t)
  expect_error(maxie(y ~ a | backwards, people), "same order")
  expect_error(maxie(y ~ a | backwards, cbind(study, id = ids)), "data$id", fixed = TRUE)
  a <- stats::setNames(study$a, ids)
  y <- study$y
  expect_error(maxie(y ~ a | backwards), "same order")
  expect_error(maxie(backwards, list(a = a), y), "same order")
  expect_error(maxie(x, a, stats::setNames(y, rev(ids))), "same order")
})

test_that("what is not modelled is refused", {
  event <- survival::Surv(study$age, study$y > 0)
  expect_error(maxie(y ~ a | event, study), "survival time", class = "maxie_usage_error")
  expect_error(maxie(x, event, study$y), "survival time")
  expect_error(maxie(y ~ splines::ns(age, 3) | x, study), "basis of 3 columns")
  expect_error(maxie(I(poly(y, 2)) ~ a | x, study), "basis of 2 columns")
  expect_error(maxie(x, poly(study$age, 2), study$y), "basis of 2 columns")
  expect_length(maxie(cbind(y, age) ~ scale(a) | x, study)$results, 2)
})

test_that("defaults follow the lead", {
  plus <- maxie(x, study$a, study$y)
  minus <- maxie(x, study$a, -study$y)
  expect_equal(c(plus$lead, minus$lead), c("concordant", "suppression"))
  expect_equal(coef(minus, composite = "lead"), coef(plus)[, "concordant"])
  expect_equal(predict(minus, x, composite = "lead"), predict(plus)[, "concordant"])
  expect_equal(as.data.frame(minus)$leading.indirect, -plus$concordant$indirect)
  expect_output(print(summary(minus)), "leading score:\n.*\n.* suppression ")
  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(minus), plot(plus))
  expect_equal(plot(minus, composite = "concordant"), plot(plus, composite = "suppression"))
})

test_that("tests take a list, and the summary shows those that ran", {
  tests <- summary(maxie(x, study$a, study$y, tests = "iut"))$tests
  expect_equal(grep("[.]p$", names(tests), value = TRUE), "iut.p")
  both <- maxie(x, study$a, study$y, tests = c("cosine", "iut"))
  expect_equal(tests$iut.p, both$iut$p)
})

test_that("clusters come by name or as a vector", {
  visits <- cbind(study, person = replace(seq_len(n) %/% 2, 1, NA))
  for (fit in quiet(list(
    maxie(visits, "a", "y", "age", clusters = "person"),
    maxie(y ~ a | . | age, visits, clusters = "person"),
    maxie(y ~ a | x | age, visits, clusters = "person"),
    maxie(x, study$a, study$y, study["age"], clusters = visits$person)
  ))) {
    expect_equal(c(fit$n, fit$p), c(n - 1, 4))
    expect_equal(quiet(maxie_score(fit, visits, "a", "y", clusters = "person"))$n, n - 1)
  }
})

test_that("the saved Cox fit of a release opens whole", {
  fit <- readRDS(in_repository("tests/release/0.2.0/cox.rds"))
  events <- read.csv(in_repository("tests/release/events.csv"), row.names = "id")
  expect_output(print(fit), "Cox")
  expect_output(print(summary(fit)), "omnibus.p")
  expect_match(readLines(maxie_report(fit, tempfile())), "<svg", all = FALSE)
  expect_equal(unname(quiet(predict(fit, events))), unname(predict(fit)))
})

test_that("the saved fits of a release open whole", {
  release <- in_repository("tests/release")
  fits <- do.call(c, lapply(Sys.glob(file.path(release, "*", "fits.rds")), readRDS))
  expect_length(fits, 4)
  tall <- read.csv(file.path(release, "tall.csv"), row.names = "id")
  for (fit in fits) {
    expect_output(print(fit), "Cosine")
    expect_output(print(summary(fit)), "cosine.p")
    expect_match(readLines(maxie_report(fit, tempfile())), "<svg", all = FALSE)
    expect_equal(unname(quiet(predict(fit, tall))), unname(predict(fit)))
    sizes <- abs(c(concordant = fit$concordant$index, suppression = fit$suppression$index))
    expect_equal(as.data.frame(fit)$lead, names(which.max(sizes)))
  }
  saved <- maxie_save(fits$fit, tempfile())
  expect_equal(unname(quiet(maxie_score(saved, tall))$scores), unname(predict(fits$fit)))
  notes <- capture_warnings(predict(fits$scaled, tall[1:9, ]))
  expect_match(notes, "'scale(m1)' is computed from newdata", fixed = TRUE, all = FALSE)
})

test_that("a column that the formula names is a mediator, though it looks like an ID", {
  set.seed(5)
  d <- data.frame(tube = 101:130, m1 = rnorm(30), m2 = rnorm(30), a = rnorm(30), y = rnorm(30))
  named <- maxie(y ~ a | tube + m1 + m2, d)
  renamed <- maxie(y ~ a | m1 + m2 + m3, transform(d, m3 = tube + 0.5))
  expect_identical(rownames(coef(named)), c("tube", "m1", "m2"))
  expect_equal(predict(named, d), predict(renamed, transform(d, m3 = tube + 0.5)))
})
