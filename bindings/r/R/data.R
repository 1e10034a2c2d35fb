# Handing matrices, data frames and files to the library, which decides what each column is.

# The constants of maxie.h.
role_names <- c("exposure", "outcome", "covariates", "blocks", "split", "clusters", "time", "entry")
column_flags <- c(categories = 1L, name_chooses_level = 2L)
column_uses <- c(mediator = 1L, cells = 2L)

is_file <- function(x) is.character(x) && is.null(dim(x)) && length(x) == 1

are_columns <- function(given, x) {
  is_text <- is.character(given) && is.null(dim(given))
  is_text && (length(given) != NROW(x) || given[1] %in% colnames(x))
}

# Row names that R made up say nothing about the order.
sample_names <- function(x) {
  if (is.data.frame(x) && .row_names_info(x) < 0) {
    return(NULL)
  }
  if (is.null(dim(x))) names(x) else rownames(x)
}

check_order <- function(theirs, what, ours, against) {
  if (length(theirs) == length(ours) && any(theirs %in% ours) && !identical(theirs, ours)) {
    first <- which(theirs != ours | is.na(theirs) != is.na(ours))[1]
    raise("input", paste0(
      "the row names of ", what, " differ from those of ", against, ", first at '", theirs[first],
      "'; put them in the same order"
    ))
  }
}

# Takes a list of row names, labelled by their owners. The first is that of the mediators. If they
# have none, the others must still agree, unless they repeat as the names of a look-up do.
check_orders <- function(rows) {
  is_telling <- vapply(rows, function(names) !is.null(names) && !anyDuplicated(names), NA)
  reference <- if (is.null(rows[[1]])) which(is_telling)[1] else 1L
  others <- if (identical(reference, 1L)) seq_along(rows) else which(is_telling)
  for (k in setdiff(others, reference)) {
    check_order(rows[[k]], names(rows)[k], rows[[reference]], names(rows)[reference])
  }
}

# Several columns of an exposure or an outcome are fitted one by one, which is wrong for those
# that only mean something together.
check_modelled <- function(values, name, role) {
  if (is_surv(values)) {
    raise("usage", paste0(
      "'", name, "' is a survival time, which can only be the outcome of maxie() or maxie_score()"
    ))
  }
  has_class <- length(setdiff(oldClass(values), c("AsIs", "matrix", "array", "mts", "ts"))) > 0
  is_basis <- is.matrix(values) && (has_class || !is.null(attr(values, "degree")))
  if (role %in% role_names[1:2] && is_basis && ncol(values) > 1) {
    raise("usage", paste0(
      "the ", role, " '", name, "' is a basis of ", ncol(values), " columns, but only a linear ",
      role, " is modelled; use one column, or cbind() for separate fits"
    ))
  }
}

matrix_columns <- function(values, names) {
  plain <- unclass(values)
  stats::setNames(lapply(seq_len(ncol(plain)), function(j) plain[, j]), names)
}

names_or_numbers <- function(names, count, prefix = "") {
  numbered <- paste0(prefix, seq_len(count))
  if (is.null(names)) numbered else ifelse(is.na(names) | !nzchar(names), numbered, names)
}

# A list of vectors, in which each matrix but a Surv has become its columns.
flattened <- function(columns) {
  if (!any(vapply(columns, is.matrix, NA))) {
    return(as.list(columns))
  }
  spread <- function(name, values) {
    if (!is.matrix(values) || is_surv(values)) {
      return(stats::setNames(list(values), name))
    }
    suffixes <- names_or_numbers(colnames(values), ncol(values))
    matrix_columns(values, if (ncol(values) == 1) name else paste(name, suffixes, sep = "."))
  }
  do.call(c, unname(Map(spread, names(columns), columns)))
}

# A named list of vectors.
variables_of <- function(role, given) {
  if (is.list(given)) {
    given <- stats::setNames(as.list(given), names_or_numbers(names(given), length(given), role))
    Map(check_modelled, given, names(given), role)
    return(flattened(given))
  }
  check_modelled(given, role, role)
  if (!is.matrix(given)) {
    return(stats::setNames(list(given), role))
  }
  matrix_columns(given, names_or_numbers(colnames(given), ncol(given), role))
}

row_names_of <- function(role, given) {
  parts <- if (is.list(given) && !is.data.frame(given)) given else list(given)
  stats::setNames(lapply(parts, sample_names), rep(paste("the", role), length(parts)))
}

holds_numbers <- function(values) (is.numeric(values) || is.logical(values)) && !is_surv(values)

# A maxie_column: its name, numbers or labels, the levels' order, and its flags.
column_of <- function(name, values, flags = 0L) {
  if (is.factor(values)) {
    return(list(name, as.character(values), levels(values), flags + column_flags[["categories"]]))
  }
  if (inherits(values, c("difftime", "Date", "POSIXt"))) {
    raise("input", paste0(
      "'", name, "' holds ", class(values)[1], ", not numbers or labels; choose a unit, as in ",
      "as.numeric(end - start, units = \"days\")"
    ))
  }
  if (!holds_numbers(values) && !is.character(values)) {
    raise("input", paste0("'", name, "' holds ", class(values)[1], ", not numbers or labels"))
  }
  list(name, if (is.character(values)) values else as.double(values), character(), flags)
}

add_role <- function(frame, role, given, x) {
  number <- match(role, role_names) - 1L
  if (are_columns(given, x)) {
    .Call(C_assign_role, frame, number, given)
    return(NULL)
  }
  # The names in a plain list were typed, whereas a data frame's are its columns' own.
  is_typed <- is.list(given) && !is.data.frame(given)
  variables <- variables_of(role, given)
  flags <- is_typed * column_flags[["name_chooses_level"]]
  for (column in Map(column_of, names(variables), variables, flags)) {
    .Call(C_add, frame, number, column)
  }
}

mediator_matrix <- function(columns, chosen, rows) {
  if (is.list(columns)) {
    return(structure(vapply(columns[chosen], as.double, numeric(rows), USE.NAMES = FALSE),
      dim = c(rows, sum(chosen))
    ))
  }
  if (!all(chosen)) columns <- columns[, chosen, drop = FALSE]
  if (!is.double(columns)) storage.mode(columns) <- "double"
  columns
}

frame_data <- function(x, roles, model) {
  is_table <- is.data.frame(x)
  columns <- if (is_table) flattened(x) else x
  headings <- if (is_table) names(columns) else colnames(x)
  width <- if (is_table) length(columns) else ncol(x)
  frame <- .Call(C_frame, headings, if (is_table) vapply(columns, holds_numbers, NA), width)
  on.exit(.Call(C_drop, frame))
  for (role in names(roles)) add_role(frame, role, roles[[role]], x)
  uses <- .Call(C_plan, frame, model, width)
  for (j in which(bitwAnd(uses, column_uses[["cells"]]) > 0)) {
    .Call(C_fill, frame, j - 1L, column_of(headings[j], if (is_table) columns[[j]] else x[, j]))
  }
  chosen <- bitwAnd(uses, column_uses[["mediator"]]) > 0
  .Call(C_borrow, frame, mediator_matrix(columns, chosen, nrow(x)), sample_names(x))
}

# Sets the options too, since reading depends on them.
load_data <- function(command, x, roles, options, model = NULL) {
  roles <- Filter(Negate(is.null), roles)
  if (is_file(x)) {
    if (!all(vapply(roles, is.character, NA))) raise("usage", "with a file, name the columns")
    configure(command, c(roles, options))
    return(.Call(C_read_files, path.expand(x), FALSE, model))
  }
  if (!is.data.frame(x) && !(is.matrix(x) && holds_numbers(x))) {
    raise("input", "x must be a numeric matrix or data frame, with samples in rows")
  }
  takes_surv <- command %in% c("fit", "score")
  stored <- if (takes_surv) surv_columns(roles$outcome, x)
  if (length(stored) > 0) roles$outcome <- x[stored]
  for (name in stored) x[[name]] <- NULL
  vectors <- Filter(function(given) !are_columns(given, x), roles)
  rows <- do.call(c, unname(Map(row_names_of, names(vectors), vectors)))
  check_orders(c(list(x = sample_names(x)), rows))
  configure(command, options)
  frame_data(x, if (takes_surv) with_times(roles) else roles, model)
}
