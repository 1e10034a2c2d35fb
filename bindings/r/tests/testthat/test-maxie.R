set.seed(5)
n <- 120
x <- matrix(rnorm(n * 6), n, dimnames = list(NULL, paste0("m", 1:6)))
site <- factor(sample(c("north", "south", "east"), n, TRUE))
a <- x[, 1] + as.integer(site) + rnorm(n)
y <- x[, 1] + x[, 2] + rnorm(n)
study <- data.frame(x, a, y, site)

test_that("path statistics are those of lm", {
  for (method in c("maxie", "maxcor", "reg-y", "lasso-y")) {
    fit <- maxie(x, a, y, site, method = method)
    m <- drop(x %*% coef(fit)[, "concordant"])
    expect_equal(fit$concordant$alpha, coef(lm(m ~ a + site))[["a"]])
    expect_equal(fit$concordant$beta, coef(lm(y ~ m + a + site))[["m"]])
    expect_equal(fit$concordant$direct, coef(lm(y ~ m + a + site))[["a"]])
    expect_equal(predict(fit)[, "concordant"], unname(resid(lm(m ~ site))))
  }
})

test_that("the IUT's parts are those of anova", {
  fit <- maxie(x, a, y, site)
  expect_equal(log(fit$iut$p_alpha), log(anova(lm(a ~ site), lm(a ~ site + x))[2, "Pr(>F)"]))
  expect_equal(log(fit$iut$p_beta), log(anova(lm(y ~ a + site), lm(y ~ a + site + x))[2, "Pr(>F)"]))
})

test_that("every way to give the data agrees", {
  file <- tempfile(fileext = ".csv")
  write.csv(study, file, row.names = FALSE)
  expected <- maxie(x, a, y, site)$cosine$t
  for (fit in list(
    maxie(study, "a", "y", "site"), maxie(file, "a", "y", "site"),
    maxie(y ~ a | . | site, study), maxie(y ~ a | x | site),
    maxie(y ~ a | . - extra | site, cbind(study, extra = seq_len(n))),
    maxie(x, a, y, model.matrix(~site)[, -1])
  )) {
    expect_equal(fit$cosine$t, expected)
  }
  counts <- round(10 * x)
  integers <- array(as.integer(counts), dim(x), dimnames(x))
  expect_equal(coef(maxie(integers, a, y)), coef(maxie(counts, a, y)))
})

test_that("the second level of a factor is coded 1", {
  expected <- maxie(x, a, as.numeric(y > 0))$concordant$total
  expect_equal(maxie(x, a, factor(y > 0, labels = c("z", "b")))$concordant$total, expected)
  expect_equal(maxie(I(y >= 0) ~ a | x)$concordant$total, expected)
})

test_that("set.seed governs the default seed", {
  null <- function(seed) {
    set.seed(seed)
    maxie(x, a, y, permutations = 1e2, save_null = TRUE, blocks = site)$null
  }
  expect_identical(null(1), null(1))
  expect_false(identical(null(1), null(2)))
})

test_that("bad input is refused, and gaps are told", {
  named <- `rownames<-`(x, paste0("s", 1:n))
  expect_error(maxie(x, a[-1], y), "119 values", class = "maxie_input_error")
  expect_error(maxie(study, "a", "y"), "'site'", class = "maxie_input_error")
  expect_error(maxie(named, setNames(a, rev(rownames(named))), y), "same order")
  expect_error(maxie(x, a, y, permutation = 9), "permutations", class = "maxie_usage_error")
  expect_error(maxie(x, a, y, replicates = 9), "not an option")
  expect_error(maxie(x, a, y, na = -9), "only to files")
  expect_error(maxie(y ~ a | m1 * m2, study), "interactions")
  expect_error(maxie(x, 0 * a, y), class = "maxie_degenerate_error")
  expect_warning(fit <- maxie(x, replace(a, 3, NA), y), "dropped", class = "maxie_warning")
  expect_equal(fit$cosine$t, maxie(x[-3, ], a[-3], y[-3])$cosine$t)
})

test_that("a fit predicts and reports, also after saveRDS", {
  fit <- maxie(y ~ a | m1 + m2 + exp(m3) | site, study)
  file <- tempfile()
  saveRDS(fit, file)
  for (model in list(fit, readRDS(file))) {
    expect_equal(unname(predict(model, study[rev(names(study))])), unname(predict(fit)))
    expect_match(readLines(maxie_report(model, tempfile())), "<svg", all = FALSE)
  }
  plain <- maxie(study, "a", "y", "site")
  expect_equal(predict(plain, study), predict(plain))
  expect_equal(maxie_score(plain, study, "a", "y", "site")$concordant$beta, plain$concordant$beta)
})

test_that("out is a directory, and not short for outcome", {
  folders <- c(tempfile(), tempfile())
  fit <- maxie(x, a, y, out = folders[1])
  expect_equal(maxie_score(folders[1], x, out = folders[2])$scores, predict(fit))
  expect_true(file.exists(file.path(folders[2], "scores.tsv")))
  expect_setequal(list.files(maxie_save(reloaded(fit), tempfile())), list.files(folders[1]))
})

test_that("many pairs make a table, a summary and a plot", {
  fit <- maxie(y + I(y^2) ~ a | x, ridge = "cv", holdout = 0.3, seed = 1)
  table <- as.data.frame(fit)
  expect_equal(table$outcome, c("y", "I(y^2)"))
  expect_equal(table$q, p.adjust(table$cosine.p, "BH"))
  expect_output(print(summary(fit)), "cosine.p")
  expect_output(print(fit), "I(y^2)", fixed = TRUE)
  pdf(NULL)
  on.exit(dev.off())
  expect_named(plot(fit, top = 1), "m1")
})

test_that("summaries give the pooled fit", {
  files <- c(tempfile(), tempfile())
  maxie_summarize(study[1:60, ], "a", "y", "site", out = files[1])
  maxie_summarize(study[61:n, ], "a", "y", "site", out = files[2])
  expect_match(capture_warnings(pooled <- maxie_pooled(files)), "from 2 sites", all = FALSE)
  expect_equal(coef(pooled), coef(maxie(x, a, y, site)))
  expect_equal(nobs(pooled), n)
  expect_equal(maxie_show_summary(files[1])$n, 60)
})

test_that("simulation, power and devices are reached", {
  sweep <- maxie_simulate(
    design = "single", n = 200, p = c(20, 40), replicates = 4000, engine = "exact", seed = 1
  )
  expect_equal(as.data.frame(sweep)$reject.cosine, c(0.84, 0.717), tolerance = 0.05)
  expect_equal(maxie_simulate(x = x, replicates = 10)$cells[[1]]$p, 6)
  events <- maxie_simulate(family = binomial, n = 80, p = 3, replicates = 20, seed = 1)
  expect_equal(as.data.frame(events)$events.share, 0.5, tolerance = 0.2)
  expect_warning(power <- maxie_power(design = "angle", n = 200, p = 40, angle = 55), "path angle")
  expect_equal(power$cells[[1]]$delta, 3.09, tolerance = 0.01)
  expect_equal(maxie(x, a, y, device = "reference")$backend, "reference")
})

test_that("an interrupt ends a fit, and leaves the package usable", {
  system(paste("(sleep 0.5; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  ended <- tryCatch(maxie(x, a, y, permutations = 1e9), interrupt = function(e) "interrupted")
  expect_equal(ended, "interrupted")
  expect_equal(maxie(x, a, y)$n, n)
})

test_that("forked workers can fit after their parent", {
  fit <- function(...) maxie(x, a, y, permutations = 9999, threads = 2, seed = 1)
  expected <- fit()$permutation$p
  expect_equal(parallel::mclapply(1:2, fit, mc.cores = 2)[[2]]$permutation$p, expected)
})
