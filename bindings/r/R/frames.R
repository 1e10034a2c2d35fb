# Handing matrices, data frames and files to the library, which decides what each column is.

# The constants of maxie.h.
column_uses <- c(mediator = 1L, cells = 2L, id = 4L)

# All that the library is to be told of data in memory. Roles are `assigned` to columns by name, or
# `added` as values.
frame_of <- function(x, roles) {
  is_table <- is.data.frame(x)
  columns <- if (is_table) flattened(x) else x
  by_name <- vapply(roles, are_columns, NA, x)
  list(
    columns = columns, is_table = is_table, n = nrow(x), samples = sample_names(x),
    headings = if (is_table) names(columns) else colnames(x),
    width = if (is_table) length(columns) else ncol(x),
    assigned = roles[by_name], added = Map(columns_of, names(roles)[!by_name], roles[!by_name])
  )
}

frame_column <- function(frame, j) {
  column_of(frame$headings[j], if (frame$is_table) frame$columns[[j]] else frame$columns[, j])
}

# The library's handle of the frame, and the numbers of the columns that it wants for each use.
planned <- function(frame, model) {
  is_numeric <- if (frame$is_table) vapply(frame$columns, holds_numbers, NA)
  handle <- .Call(C_frame, frame$headings, is_numeric, frame$width)
  for (role in intersect(role_names, c(names(frame$assigned), names(frame$added)))) {
    number <- match(role, role_names) - 1L
    .Call(C_assign_role, handle, number, as.character(frame$assigned[[role]]))
    for (column in frame$added[[role]]) .Call(C_add, handle, number, column)
  }
  for (column in frame[["about"]]) .Call(C_describe, handle, column)
  uses <- .Call(C_plan, handle, model, frame$width)
  c(list(handle = handle), lapply(column_uses, function(bit) which(bitwAnd(uses, bit) > 0)))
}

# The IDs and the types of the samples, from a table that the mediators were taken out of.
describing_columns <- function(table) {
  is_plain <- function(v) is.null(dim(v)) && (is.numeric(v) || is.character(v) || is.factor(v))
  table <- Filter(is_plain, table)
  if (length(table) == 0) {
    return(NULL)
  }
  configure("fit", list())
  frame <- frame_of(table, list())
  plan <- planned(frame, NULL)
  .Call(C_drop, plan$handle)
  lapply(plan$cells, frame_column, frame = frame)
}

mediator_matrix <- function(frame, chosen) {
  columns <- frame$columns
  if (frame$is_table) {
    values <- vapply(columns[chosen], as.double, numeric(frame$n), USE.NAMES = FALSE)
    return(structure(values, dim = c(frame$n, length(chosen))))
  }
  if (length(chosen) < frame$width) columns <- columns[, chosen, drop = FALSE]
  if (!is.double(columns)) storage.mode(columns) <- "double"
  columns
}

frame_data <- function(frame, model) {
  plan <- planned(frame, model)
  on.exit(.Call(C_drop, plan$handle))
  for (j in plan$cells) .Call(C_fill, plan$handle, j - 1L, frame_column(frame, j))
  data <- .Call(C_borrow, plan$handle, mediator_matrix(frame, plan$mediator), frame$samples)
  for (why in names(frame[["left_out"]])) {
    .Call(C_left_out, data, frame$left_out[[why]], why == "for_gaps")
  }
  data
}

configure_for_file <- function(command, roles, options) {
  roles <- Filter(Negate(is.null), roles)
  if (!all(vapply(roles, is.character, NA))) raise("usage", "with a file, name the columns")
  configure(command, c(roles, options))
}

check_layout <- function(options) {
  if (identical(options[["mediators_in"]], "rows") || !is.null(options[["long"]])) {
    raise("usage", paste(
      "x must have samples in rows, and mediators_in and long apply only to files;",
      "give the file's path, or turn x with t() or reshape()"
    ))
  }
}

# Sets the options too, since reading depends on them. What `na_action` dropped is in the attribute
# "omitted". `about` is a table of the same samples, whose other columns are not used.
load_data <- function(command, x, roles, options, model = NULL, rows = NULL, na_action = NULL,
                      about = NULL) {
  if (!is.null(options[["pheno"]]) && !is_file(options[["pheno"]])) {
    raise("usage", "pheno must be the path of a file; join data frames with merge()")
  }
  roles <- Filter(Negate(is.null), roles)
  if (is_file(x)) {
    if (!is.null(na_action)) raise("usage", "a file takes no na.action; see the option missing")
    configure_for_file(command, roles, options)
    return(.Call(C_read_files, path.expand(x), FALSE, model))
  }
  if (!is.data.frame(x) && !(is.matrix(x) && holds_numbers(x))) {
    raise("input", "x must be a numeric matrix or data frame, with samples in rows")
  }
  check_layout(options)
  check_choice(x, options, is_chosen = !is.null(rows) || !is.null(na_action))
  plain <- unlabelled(x, roles, options)
  x <- plain$x
  roles <- plain$roles
  takes_surv <- command %in% c("fit", "score", "inspect")
  stored <- if (takes_surv) surv_columns(roles$outcome, x)
  if (length(stored) > 0) roles$outcome <- x[stored]
  for (name in stored) x[[name]] <- NULL
  vectors <- Filter(function(given) !are_columns(given, x), roles)
  ids <- do.call(c, unname(Map(row_names_of, names(vectors), vectors)))
  check_orders(c(list(x = sample_names(x)), ids))
  if (is.data.frame(x)) Map(check_id_columns, ids, names(ids), list(x), "x")
  about <- if (NROW(about) == NROW(x)) describing_columns(about)
  configure(command, options)
  if (takes_surv) roles <- with_times(roles)
  frame <- chosen_samples(c(frame_of(x, roles), list(about = about)), rows, na_action)
  structure(frame_data(frame, model), omitted = frame[["omitted"]])
}
