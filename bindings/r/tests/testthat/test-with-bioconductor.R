# These packages are slow to load, and slow R's collector afterwards, so this file comes late.

study <- made_study(24)
rownames(study) <- paste0("s", seq_len(nrow(study)))
study$status <- ifelse(study$y > 0, "ill", "well")
samples <- study[-(1:4)]
levels <- t(as.matrix(study[1:4]))
expected <- maxie(y ~ a | m1 + m2 + m3 + m4 | age * sex, study)

summarized <- function(assays = list(level = levels), columns = samples) {
  testthat::skip_if_not_installed("SummarizedExperiment")
  SummarizedExperiment::SummarizedExperiment(assays, colData = columns)
}

# nolint start: object_usage_linter. It cannot see the helpers.
expect_works_as_frame <- function(experiment) {
  fit <- maxie(y ~ a | . | age * sex, experiment)
  expect_same_fit(fit, expected)
  for (model in list(fit, reloaded(fit), expected)) {
    testthat::expect_equal(predict(model, experiment[4:1, 5:9]), predict(expected)[5:9, ])
  }
  testthat::expect_equal(predict(fit, study[c(1:4, 7:8)]), predict(expected))
  scored <- maxie_score(fit, experiment, "a", "y", bootstrap = 0)
  testthat::expect_equal(scored$concordant$beta, expected$concordant$beta)

  older <- study[study$age > 45, ]
  named <- quiet(maxie(experiment, "a", "status=ill", c("age", "s??", "m4"), subset = age > 45))
  frame <- quiet(maxie(status == "ill" ~ a | m1 + m2 + m3 | age + sex + m4, older))
  expect_same_fit(named, frame)
  testthat::expect_equal(quiet(predict(named, experiment[, study$age > 45])), predict(frame))
  saved <- maxie_save(named, tempfile())
  scores <- quiet(maxie_score(saved, experiment[, study$age > 45]))$scores
  testthat::expect_equal(scores, predict(frame))
}
# nolint end

test_that("an ExpressionSet is read as the frame that it holds", {
  skip_if_not_installed("Biobase")
  set <- Biobase::ExpressionSet(levels, Biobase::AnnotatedDataFrame(samples))
  expect_works_as_frame(set)
  Biobase::assayDataElement(set, "cubed") <- levels^3
  expect_same_fit(maxie(y ~ a | . | age * sex, set), expected)
  expect_same_fit(maxie(set, "a", "y", assay = "cubed"), maxie(t(levels^3), study$a, study$y))
})

test_that("a SummarizedExperiment is read as the frame that it holds", {
  expect_works_as_frame(summarized())
  ranged <- methods::as(summarized(list(levels)), "RangedSummarizedExperiment")
  expect_same_fit(maxie(y ~ a | . | age * sex, ranged), expected)
  columns <- SummarizedExperiment::colData(ranged)
  expect_same_fit(maxie(y ~ a | t(levels) | age * sex, columns), expected)
  expect_equal(maxie_summarize(ranged, "a", "y", "sex", out = tempfile())$n, 120)
})

test_that("the assay that was fitted is the one that is scored", {
  both <- summarized(list(counts = exp(levels), level = levels))
  notes <- capture_warnings(maxie(both, "a", "y"))
  expect_match(notes, "first of 2 assays (counts, level)", fixed = TRUE, all = FALSE)
  for (assay in list("level", 2)) {
    fit <- maxie(y ~ a | . | age * sex, both, assay = assay)
    expect_same_fit(fit, expected)
    expect_equal(predict(reloaded(fit), summarized()), predict(expected))
    expect_equal(predict(fit, both), predict(expected))
  }
  renamed <- summarized(list(other = levels))
  expect_error(predict(fit, renamed), "no assay 'level'; it has other")
  expect_equal(predict(fit, renamed, assay = "other"), predict(expected))
  expect_error(maxie(study, "a", "y", assay = 1), "needs a SummarizedExperiment")
})

test_that("a formula names, subtracts and transforms an experiment's features", {
  experiment <- summarized()
  for (formula in c(y ~ a | m1 + exp(m2) + poly(m3, 2) | m4, y ~ a | m1 + age | sex)) {
    fit <- quiet(maxie(formula, experiment))
    expect_same_fit(fit, quiet(maxie(formula, study)))
    expect_equal(quiet(predict(fit, experiment[, 1:3])), predict(fit)[1:3, ])
  }
  features <- function(formula) rownames(coef(quiet(maxie(formula, experiment))))
  expect_equal(features(y ~ a | . - m2 | m4), c("m1", "m3"))
  expect_equal(features(y ~ a | . - m2 + exp(m2) | m4), c("m1", "m3", "exp(m2)"))
  fit <- maxie(y ~ a | . | m4, experiment)
  expect_equal(rownames(coef(update(fit, . ~ . - m4))), paste0("m", 1:3))
  expect_error(maxie(experiment, "a", "outcome"), "no 'outcome'; its samples have a, y, age")
  experiment$m1 <- study$age
  expect_error(maxie(y ~ a | m1 + m2, experiment), "both a feature and a column")
})

test_that("an experiment may have gaps, a Surv, runs and a sparse assay", {
  gappy <- replace(levels, 6, NA)
  expect_warning(fit <- maxie(summarized(list(gappy)), "a", "y"), "dropped 1 sample")
  expect_same_fit(fit, quiet(maxie(data.frame(t(gappy)), study$a, study$y)))
  expect_equal(nobs(maxie(summarized(list(gappy)), "a", "y", na.action = na.omit)), 119)
  experiment <- summarized(list(Matrix::Matrix(levels, sparse = TRUE)))
  experiment$site <- S4Vectors::Rle(study$site)
  experiment$death <- death <- survival::Surv(study$age, study$y > 0)
  cox <- quiet(maxie(t(levels), study$a, death, study$site))
  expect_same_fit(quiet(maxie(death ~ a | . | site, experiment)), cox)
  expect_same_fit(quiet(maxie(experiment, "a", "death", "site")), cox)
})

test_that("an ExpressionSet whose pData was sorted apart from its assay is refused", {
  skip_if_not_installed("Biobase")
  set <- Biobase::ExpressionSet(levels, Biobase::AnnotatedDataFrame(as.data.frame(samples)))
  Biobase::pData(set) <- Biobase::pData(set)[order(study$a), ]
  expect_error(maxie(y ~ a | ., set), "put them in the same order")
  expect_error(maxie(set, "a", "y"), "put them in the same order")
})
