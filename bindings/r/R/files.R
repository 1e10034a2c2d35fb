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

# Refuses to replace a file unless it is empty, or begins as maxie's of that kind do.
spare_others_file <- function(path, bytes, is_report) {
  if (dir.exists(path) || !isTRUE(file.size(path) > 0)) {
    return(invisible())
  }
  start <- readBin(path, "raw", 4096)
  opening <- if (is_report) charToRaw("<!DOCTYPE html>") else bytes[seq_len(grepRaw("\n", bytes))]
  is_marked <- !is_report || length(grepRaw("<title>maxie report</title>", start, fixed = TRUE)) > 0
  if (!identical(start[seq_along(opening)], opening) || !is_marked) {
    raise("usage", paste(
      path, "would be overwritten, and maxie did not write it; move it, or choose another place"
    ))
  }
}

maxie_save <- function(result, directory) {
  source <- .Call(C_kept, result$handle)
  if (!is.list(source)) {
    .Call(C_write_files, source, path.expand(directory))
    return(invisible(directory))
  }
  if (isTRUE(file.size(file.path(directory, "result.json")) > 0)) {
    raise("usage", paste(directory, "holds another result; a reloaded one needs a new place"))
  }
  for (name in names(source)) {
    spare_others_file(file.path(directory, name), source[[name]], name == "report.html")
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
  spare_others_file(file, page, is_report = TRUE)
  write_whole(page, file)
  invisible(file)
}
