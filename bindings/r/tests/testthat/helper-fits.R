quiet <- function(code) suppressWarnings(code, classes = "maxie_warning")

# Whether two fits are one analysis, whatever their samples and covariates are called.
expect_same_fit <- function(fit, expected) {
  figures <- function(fit) c(fit$n, fit$p, log(fit$omnibus$p), fit$concordant$direct, coef(fit))
  testthat::expect_equal(figures(fit), figures(expected))
}

reloaded <- function(fit) unserialize(serialize(fit, NULL))

# A path in the repository, which a built package lacks.
in_repository <- function(...) {
  root <- testthat::test_path("../../../..")
  testthat::skip_if_not(dir.exists(file.path(root, "tests/release")), "not in the repository")
  normalizePath(file.path(root, ...))
}

# Four mediators, of which the first carries the effect, and covariates of each kind.
made_study <- function(seed, n = 120) {
  set.seed(seed)
  x <- matrix(rnorm(n * 4), n, dimnames = list(NULL, paste0("m", 1:4)))
  data.frame(
    x,
    a = x[, 1] + rnorm(n), y = x[, 1] + rnorm(n), age = runif(n, 40, 80),
    sex = sample(c("f", "m"), n, TRUE), site = factor(sample(c("u", "v", "w"), n, TRUE))
  )
}
