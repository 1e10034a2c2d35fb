# The documented examples run, and setup.R makes any warning of theirs an error.

# The code between a Markdown file's fences for R, one text for each block.
code_blocks <- function(file) {
  lines <- readLines(file, encoding = "UTF-8")
  starts <- grep("^```(r$|[{]r)", lines)
  ends <- which(lines == "```")
  lapply(starts, function(start) lines[(start + 1):(min(ends[ends > start]) - 1)])
}

packages_of <- function(code) {
  unique(unlist(regmatches(code, gregexpr("\\w+(?=::)|(?<=library\\()\\w+", code, perl = TRUE))))
}

# Runs blocks as a reader would, in a folder that has the example study. Those that need a package
# which is not installed are left out; the test then ends as skipped, once `check` has run.
expect_runs <- function(blocks, examples, check = identity) {
  force(blocks)
  force(examples)
  folder <- withr::local_tempdir()
  file.symlink(examples, folder)
  withr::local_dir(folder)
  withr::local_pdf(NULL)
  session <- new.env(parent = globalenv())
  is_absent <- function(package) !nzchar(system.file(package = package))
  absent <- lapply(blocks, function(code) Filter(is_absent, packages_of(code)))
  testthat::expect_output(for (code in blocks[lengths(absent) == 0]) {
    source(exprs = parse(text = code), local = session, print.eval = TRUE)
  })
  check(session)
  left_out <- unique(unlist(absent))
  testthat::skip_if(length(left_out) > 0, paste("some examples need", toString(left_out)))
}

test_that("the examples of the help pages run", {
  pages <- list.files(in_repository("bindings/r/man"), full.names = TRUE)
  blocks <- lapply(pages, function(page) capture.output(tools::Rd2ex(page)))
  expect_runs(Filter(length, blocks), in_repository("examples"))
})

test_that("the examples of the manual run", {
  expect_runs(code_blocks(in_repository("docs/r.md")), in_repository("examples"))
})

test_that("the vignette runs, and finds the truth that it planted", {
  blocks <- code_blocks(in_repository("bindings/r/vignettes/maxie.Rmd"))
  expect_runs(blocks, in_repository("examples"), function(session) {
    expect_equal(findInterval(4.8, confint(session$fit, "net_indirect")), 1)
    expect_equal(which(session$found$mediators$selected), 1:3)
  })
})
