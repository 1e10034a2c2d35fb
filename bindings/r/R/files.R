# A result's files: from the library, or after saveRDS from the copy that it saved.

files_of <- function(pointer, ...) {
  directory <- tempfile()
  on.exit(unlink(directory, recursive = TRUE))
  .Call(C_write_files, pointer, directory)
  paths <- list.files(directory, full.names = TRUE)
  # Wrapped, because loading strips the outer names.
  list(stats::setNames(Map(readBin, paths, "raw", file.size(paths)), basename(paths)))
}

write_whole <- function(bytes, path) {
  staged <- tempfile(tmpdir = dirname(path))
  on.exit(unlink(staged))
  writeBin(bytes, staged)
  if (file.size(staged) != length(bytes) || !file.rename(staged, path)) {
    raise("disk", paste("cannot write", path))
  }
}

maxie_save <- function(result, directory) {
  source <- .Call(C_kept, result$handle)
  if (!is.list(source)) {
    .Call(C_write_files, source, path.expand(directory))
    return(invisible(directory))
  }
  if (file.exists(file.path(directory, "result.json"))) {
    raise("usage", paste(directory, "holds another result; a reloaded one needs a new place"))
  }
  dir.create(directory, showWarnings = FALSE, recursive = TRUE)
  # result.json comes last: its presence says that the others are in place.
  for (name in names(source)[order(names(source) == "result.json")]) {
    write_whole(source[[name]], file.path(directory, name))
  }
  invisible(directory)
}

maxie_report <- function(result, file = "report.html") {
  source <- .Call(C_kept, result$handle)
  page <- if (is.list(source)) source$report.html else charToRaw(.Call(C_render, source, 2L))
  write_whole(page, file)
  invisible(file)
}
