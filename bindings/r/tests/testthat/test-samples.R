study <- made_study(21)
n <- nrow(study)
x <- as.matrix(study[1:4])
model <- y ~ a | . | age + sex + site

test_that("a subset is the fit of those rows, however it is written", {
  old <- study$age > 50
  expected <- maxie(model, study[old, ], seed = 1)
  limit <- 50
  for (fit in list(
    maxie(y ~ a | . | age + sex + site, study, subset = age > limit),
    maxie(model, study, subset = which(age > 50)),
    maxie(model, study, subset = -which(age <= 50)),
    maxie(model, study, subset = ifelse(age > 50, TRUE, NA)),
    maxie(model, study, subset = rownames(study)[age > 50]),
    maxie(study, "a", "y", c("age", "sex", "site"), subset = age > limit),
    maxie(x, study$a, study$y, study[c("age", "sex", "site")], subset = old)
  )) {
    expect_same_fit(fit, expected)
    expect_equal(rownames(predict(fit)), as.character(which(old)))
  }
  expect_same_fit(maxie(model, study, subset = NULL), maxie(model, study))
})

test_that("random subsets and gaps leave the samples and the total effect of lm", {
  for (seed in 1:8) {
    set.seed(seed)
    gappy <- study
    for (name in sample(names(gappy), 3)) gappy[sample(n, 4), name] <- NA
    rows <- sample(n, 90, replace = seed %% 2 == 0)
    fit <- quiet(maxie(model, gappy, subset = rows, na.action = na.omit))
    theirs <- lm(y ~ ., gappy, subset = rows)
    expect_equal(nobs(fit), nobs(theirs))
    expect_equal(as.vector(na.action(fit)), as.vector(na.action(theirs)))
    expect_equal(fit$net$indirect + coef(theirs)[["a"]], fit$concordant$total)
  }
})

test_that("a subset reaches times, clusters and splits", {
  study$days <- rexp(n)
  study$person <- rep(seq_len(n / 2), 2)
  part <- rep(c("train", "train", "test"), n / 3)
  cox <- survival::Surv(days, y > 0) ~ a | m1 + m2
  kept <- study$site != "u"
  fit <- quiet(maxie(cox, study, clusters = ~person, split = part, subset = site != "u", seed = 1))
  expected <- quiet(maxie(cox, study[kept, ], clusters = "person", split = part[kept], seed = 1))
  expect_same_fit(fit, expected)
  expect_equal(fit$holdout, expected$holdout)
})

test_that("counters, IDs and control samples are still known in a subset", {
  ids <- replace(paste0("s", seq_len(n)), n, "PLATE_CONTROL_1")
  fit <- quiet(maxie(model, cbind(id = ids, study, visit = seq_len(n)), subset = -(2:9)))
  expect_equal(rownames(predict(fit)), ids[-(2:9)])
  expect_equal(coef(fit)[1:4, ], coef(maxie(model, study[-c(2:9, n), ])))
})

test_that("a subset that cannot be meant is refused", {
  expect_error(maxie(model, study, subset = c(TRUE, FALSE)), "2 values, but there are 120")
  expect_error(maxie(model, study, subset = 100:121), "row '121'")
  expect_error(maxie(model, study, subset = c(1.5, 2:90)), "row '1.5'")
  expect_error(maxie(model, study, subset = "sex == 'f'"), "not there")
  expect_error(maxie(model, study, subset = site), "a condition")
  expect_error(maxie(model, study, subset = age < 0), "no samples")
  expect_error(maxie(x, study$a[1:60], study$y[1:60], subset = 1:60), "60 values")
  expect_error(maxie(y ~ poly(a, 2) | x, study, subset = 1:60), "basis")
  expect_error(maxie("study.csv", "a", "y", subset = age > 50), "where =")
  expect_error(maxie("study.csv", "a", "y", na.action = na.omit), "option missing")
})

test_that("na.action sees the variables and mediators in use, and no others", {
  gappy <- cbind(study, unused = NA_real_)
  gappy$m2[3] <- gappy$y[5] <- gappy$sex[8] <- NA
  expected <- maxie(model, study[-c(3, 5, 8), ])
  omitted <- maxie(model, gappy, exclude = "unused", na.action = "na.omit")
  named <- maxie(gappy, "a", "y", c("age", "s*"), mediators = "m*", na.action = na.exclude)
  expect_same_fit(omitted, expected)
  expect_same_fit(named, expected)
  expect_output(print(omitted), "3 observations deleted")
  expect_output(print(summary(omitted)), "3 observations deleted")
  expect_equal(predict(omitted), predict(expected))
  expect_equal(fitted(named)[-c(3, 5, 8), ], predict(expected))
  expect_equal(unname(which(is.na(predict(named, composite = "lead")))), c(3, 5, 8))
  expect_same_fit(quiet(maxie(model, gappy, na.action = na.pass)), quiet(maxie(model, gappy)))
  expect_error(maxie(model, gappy, na.action = na.fail), "y, sex, mediators")
  expect_same_fit(maxie(model, study, na.action = na.fail), maxie(model, study))
  expect_error(maxie(model, gappy, na.action = na.omit), "leaves no samples")
  fill <- function(frame) replace(frame, is.na(frame), 0)
  expect_error(maxie(model, gappy, na.action = fill), "only drop samples")
})

test_that("the report and dropped.tsv count what subset and na.action leave out", {
  set.seed(6)
  d <- data.frame(id = paste0("s", 1:40), matrix(rnorm(200), 40), a = rnorm(40), y = rnorm(40))
  d$X1[c(2, 5, 39)] <- NA
  out <- tempfile()
  fit <- suppressWarnings(maxie(y ~ a | ., d, subset = 1:36, na.action = na.omit, out = out))
  expect_equal(fit$dropped$samples, list(filtered = 4, omitted = 2))
  listed <- read.delim(file.path(out, "dropped.tsv"))
  expect_setequal(listed$name[listed$kind == "sample"], paste0("s", c(2, 5, 37:40)))
  page <- paste(readLines(file.path(out, "report.html")), collapse = "")
  expect_match(page, "a subset, which left out 4 samples. We left out 2 samples that had a missing")
})

test_that("what would change the model unseen gets a word", {
  set.seed(7)
  d <- data.frame(m1 = rnorm(60), m2 = rnorm(60), b = rnorm(60), a = rnorm(60), y = rnorm(60))
  expect_warning(maxie(y ~ a | m1 + m2 | I(a * b), d), "made from the exposure 'a'")
  expect_warning(maxie(y ~ a | ., d, subset = b > -1), "'b' chooses the subset")
  expect_warning(maxie(y ~ a | m1 + m2 | 0 + b, d), "has an intercept")
  expect_error(maxie(y ~ a | m1 + m2, d, subset = as.numeric(b > 0)), "0s and 1s")
  fit <- expect_silent(maxie(y ~ a | m1 + m2 | I(b^2), d, subset = m1 > -2))
  expect_warning(predict(fit, data = d[1:3, ]), "'data' is not used")
  expect_warning(confint(fit, persd = TRUE), "'persd' is not used")
  expect_warning(generics::tidy(fit, level = 0.5), "'level' is not used")
})

test_that("update warns if a loop's variable has moved on", {
  set.seed(8)
  d <- data.frame(m1 = rnorm(60), m2 = rnorm(60), a = rnorm(60), y = rnorm(60), g = 1:2)
  fits <- list()
  for (k in 1:2) fits[[k]] <- maxie(y ~ a | m1 + m2, d, subset = g == k)
  expect_warning(update(fits[[1]], ridge = 1), "other samples than the fit")
  expect_silent(update(fits[[2]], ridge = 1))
  expect_equal(coef(update(fits[[1]], subset = g == 1)), coef(fits[[1]]))
})
