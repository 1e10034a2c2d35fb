study <- made_study(27)
study$id <- paste0("s", seq_len(nrow(study)))
x <- `rownames<-`(as.matrix(study[1:4]), study$id)

as_file <- function(table) {
  file <- tempfile(fileext = ".csv")
  write.csv(table, file, row.names = FALSE)
  file
}

test_that("missing = \"zero\" makes each gap 0, in new samples too", {
  gappy <- replace(x, c(3, 130, 131), NA)
  zeros <- replace(gappy, is.na(gappy), 0)
  expect_warning(fit <- maxie(gappy, study$a, study$y, missing = "zero"), "3 ")
  expected <- maxie(zeros, study$a, study$y)
  expect_same_fit(fit, expected)
  expect_equal(quiet(predict(reloaded(fit), gappy)), predict(expected))
})

test_that("spellings of a level are joined, unless exact_levels", {
  sex <- replace(study$sex, 1:30, toupper(study$sex[1:30]))
  fit <- quiet(maxie(x, study$a, study$y, sex))
  expect_same_fit(fit, maxie(x, study$a, study$y, study$sex))
  exact <- quiet(maxie(y ~ a | x | sex * age, replace(study, "sex", sex), exact_levels = TRUE))
  expect_equal(exact$concordant$total, coef(lm(study$y ~ study$a + sex * study$age))[[2]])
})

test_that("a matrix is joined to a file of phenotypes", {
  pheno <- as_file(study[rev(seq_len(nrow(study))), -(1:4)])
  expect_same_fit(quiet(maxie(x, "a", "y", "sex", pheno = pheno)), maxie(y ~ a | x | sex, study))
  expect_error(maxie(x, "a", "y", pheno = pheno, subset = 1:50), "where =")
})

test_that("where chooses the rows of a file or a frame, by a label or a code", {
  expected <- maxie(y ~ a | x, study, subset = sex == "f" & site != "u")
  table <- study[c(1:6, 8:9)]
  survey <- table
  codes <- c(u = 1, v = 2, w = 3)
  survey$site <- structure(as.double(study$site), labels = codes, class = "haven_labelled")
  for (fit in quiet(list(
    maxie(as_file(table), "a", "y", where = c("sex=f", "site!=u")),
    maxie(y ~ a | ., table, where = "sex=f,site!=u"),
    maxie(survey, "a", "y", where = c("sex=f", "site!=u")),
    maxie(survey, "a", "y", where = "site!=1", subset = sex == "f", exclude = "sex")
  ))) {
    expect_same_fit(fit, expected)
  }
  expect_error(maxie(y ~ a | x, study, where = "sex=f"), "argument subset")
})

test_that("the flags that correct a guess reach the reader", {
  rows <- apply(cbind(paste0("g", 1:4), colnames(x), t(x)), 1, paste, collapse = ",")
  file <- tempfile(fileext = ".csv")
  header <- paste(c("gene", "protein", paste0("run_", study$id, "_v2")), collapse = ",")
  writeLines(c("Exported today", header, rows), file)
  fit <- quiet(maxie(file, "a", "y",
    pheno = as_file(study[c("id", "a", "y")]), header = 2, lines = "3-5", names = "protein",
    id_pattern = "run_{}_v2"
  ))
  expect_equal(coef(fit), coef(maxie(x[, 1:3], study$a, study$y)))
})

test_that("an inspection describes a file and a frame, and fits nothing", {
  study$age[1:3] <- NA
  for (data in list(as_file(study[c(10, 1:9)]), study)) {
    seen <- maxie_inspect(data, "a", covariates = c("age", "site"), exclude = "y")
    expect_equal(c(seen$n, seen$p, seen$fit$n), c(120, 4, 117))
    columns <- as.data.frame(seen)
    expect_equal(columns[columns$name == "age", c("role", "missing")], list("covariate", 3),
      ignore_attr = TRUE
    )
    levels <- seen$columns[[which(columns$name == "site")]]$levels
    expect_equal(vapply(levels, `[[`, 0, "count"), as.vector(table(study$site)))
    expect_match(unlist(seen$warnings), "holds text", all = FALSE)
    expect_output(print(reloaded(seen)), "sex +none.*Note: .*holds text")
  }
  study$seen <- as.Date("2020-01-01") + 1:2
  columns <- as.data.frame(maxie_inspect(study))
  expect_equal(columns$distinct[columns$name == "seen"], 2)
  expect_equal(maxie_inspect(x)$mediators$max, max(x))
  expect_error(maxie_inspect(x, holdout = 0.3), "not an option of inspect")
})

test_that("a data frame is joined by its IDs, whatever else it shares with the phenotypes", {
  expected <- maxie(y ~ a | x, study)
  wells <- paste0("W", seq_len(nrow(study)))
  table <- data.frame(Well = wells, SampleID = study$id, x, row.names = NULL)
  pheno <- as_file(data.frame(Well = rev(wells), SampleID = study$id, study[c("a", "y")]))
  for (given in list(table, data.frame(table, row.names = 1))) {
    fit <- quiet(maxie(given, "a", "y", pheno = pheno))
    expect_same_fit(fit, expected)
    expect_match(unlist(fit$warnings), "pairs the samples differently", all = FALSE)
  }
})

test_that("the row numbers that sorting leaves are not taken for IDs", {
  numbers <- c(61:120, 1:60)
  pheno <- as_file(data.frame(id = numbers, study[c("a", "y")]))
  for (heading in c("id", "person")) {
    table <- cbind(stats::setNames(data.frame(numbers), heading), `rownames<-`(x, NULL))
    fit <- quiet(maxie(table[order(table$m1), ], "a", "y", pheno = pheno))
    expect_equal(fit$concordant$indirect, maxie(y ~ a | x, study)$concordant$indirect)
  }
  sorted <- table[order(table$m1), -1]
  for (given in list(sorted, as.matrix(sorted))) {
    fit <- quiet(maxie(given, "a", "y", pheno = pheno))
    expect_match(unlist(fit$warnings), "the join is wrong", all = FALSE)
  }
})

test_that("controls and summaries are set aside in a frame that was filtered", {
  table <- study[c("id", colnames(x), "a", "y")]
  extra <- replace(table[1:3, ], "id", c("CONTROL_SAMPLE_1", "Mean", "SD"))
  fit <- quiet(maxie(rbind(table, extra)[-1, ], "a", "y"))
  expect_same_fit(fit, maxie(table[-1, ], "a", "y"))
})

test_that("a formula that leaves the IDs out still finds what is no sample, and repeats", {
  table <- cbind(study[c("id", colnames(x), "a", "y")], SampleType = "Sample")
  extra <- replace(table[1:2, ], c("id", "SampleType"), list(c("Q1", "Mean"), c("QC", "Sample")))
  expected <- maxie(y ~ a | x, study)
  for (formula in c(y ~ a | . - id - SampleType, y ~ a | m1 + m2 + m3 + m4)) {
    expect_same_fit(quiet(maxie(formula, rbind(table, extra))), expected)
    expect_same_fit(quiet(maxie(formula, rbind(table[1, ], table, extra), subset = -1)), expected)
    expect_warning(maxie(formula, rbind(table, table[1:9, ])), "duplicate sample ID 's1'")
  }
})

test_that("a column of IDs shows that rows are in another order", {
  sorted <- study[order(study$a), ]
  expect_error(maxie(y ~ a | x, sorted), "put them in the same order")
  named <- stats::setNames(sorted$a, sorted$id)
  expect_error(maxie(study[c("id", colnames(x))], named, study$y), "put them in the same order")
})

test_that("decoys in a matrix are named, and pheno must be a file", {
  decoy <- cbind(x, REV__P1 = study$age)
  expect_warning(maxie(decoy, study$a, study$y), "doubtful mediator.*'REV__P1'")
  expect_error(maxie(x, "a", "y", pheno = study), "must be the path of a file")
  expect_error(maxie(y ~ a | x, pheno = as_file(study)), "a formula cannot see pheno")
})

test_that("mediators in rows are refused with advice that works", {
  pheno <- as_file(study[c("id", "a", "y")])
  turned <- structure(t(x), dimnames = list(colnames(x), study$id))
  expect_error(maxie(turned, "a", "y", pheno = pheno, mediators_in = "rows"), "turn x with t")
  expect_same_fit(quiet(maxie(t(turned), "a", "y", pheno = pheno)), maxie(x, study$a, study$y))
})

test_that("a sorted frame joins by its samples' names, and never by a run order", {
  numbers <- seq_len(nrow(x))
  pheno <- as_file(data.frame(patient_id = numbers, a = study$a, y = study$y))
  table <- data.frame(Sample = sprintf("P%03d", rev(numbers)), x[rev(numbers), ], row.names = NULL)
  sorted <- quiet(maxie(table[order(table$Sample), ], "a", "y", pheno = pheno))
  expect_same_fit(sorted, maxie(x, study$a, study$y))
  unnamed <- data.frame(run_order = rank(study$a), x, row.names = NULL)
  expect_error(quiet(maxie(unnamed, "a", "y", pheno = pheno)), "no column of sample IDs")
})
