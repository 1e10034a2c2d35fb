# The library shares R's process, and must neither end it nor hang it.

test_that("a file that shrinks while in use is an error", {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  paths <- file.path(folder, c("x.csv", "p.csv", "held.csv"))
  id <- paste0("s", 1:2000)
  write.csv(data.frame(id, matrix(rnorm(40000), 2000)), paths[1], row.names = FALSE)
  write.csv(data.frame(id, a = rnorm(2000), y = rnorm(2000)), paths[2], row.names = FALSE)
  # The data are mapped before the phenotypes are opened, which as a pipe lets the shell go on.
  system2("mkfifo", shQuote(paths[3]))
  script <- 'exec >"$3"; truncate -s 9000 "$1"; cat "$2"'
  system2("timeout", shQuote(c("60", "sh", "-c", script, "sh", paths)), wait = FALSE)
  expect_error(maxie(paths[1], "a", "y", pheno = paths[3]), "the file has shrunk")
})

test_that("a limit on memory gives the answer or an error", {
  skip_if(Sys.which("prlimit") == "")
  script <- "library(maxie); x <- matrix(rnorm(6e5), 3000); a <- rnorm(3000); y <- rnorm(3000)
    in_use <- 4096 * scan('/proc/self/statm', quiet = TRUE)[1]
    system(sprintf('prlimit --pid %d --as=%.0f', Sys.getpid(), in_use + 6e7))
    cat(maxie(x, a, y, permutations = 99, threads = 8)$threads)"
  rscript <- file.path(R.home("bin"), "Rscript")
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = ":")))
  printed <- system2(rscript, c("-e", shQuote(script)), TRUE, env = libraries, timeout = 120)
  expect_equal(printed, "1")
})
