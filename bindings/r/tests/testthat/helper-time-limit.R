# Gives every test a time limit, so that one that hangs fails.
test_that <- function(desc, code) {
  setTimeLimit(elapsed = 300)
  on.exit(setTimeLimit())
  eval.parent(substitute(testthat::test_that(desc, code)))
}
