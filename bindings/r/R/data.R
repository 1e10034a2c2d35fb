# R's vectors, matrices and lists as the columns that the library takes.

# The constants of maxie.h.
role_names <- c("exposure", "outcome", "covariates", "blocks", "split", "clusters", "time", "entry")
column_flags <- c(categories = 1L, name_chooses_level = 2L)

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

# A column of the same IDs shows a table's order, whatever its row names are.
check_id_columns <- function(ids, what, table, title) {
  if (is.null(ids) || anyDuplicated(ids)) {
    return(invisible())
  }
  is_ids <- function(column) !is.numeric(column) && setequal(column, ids)
  for (name in names(Filter(is_ids, table))) {
    check_order(ids, what, as.character(table[[name]]), paste0(title, "$", name))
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
  if (inherits(values, c("difftime", "Date", "POSIXt"))) {
    raise("input", paste0(
      "'", name, "' holds ", class(values)[1], ", not numbers or labels; choose a unit, as in ",
      "as.numeric(end - start, units = \"days\")"
    ))
  }
  if (!holds_numbers(values) && !is.character(values) && !is.factor(values)) {
    raise("input", paste0("'", name, "' holds ", class(values)[1], ", not numbers or labels"))
  }
  list(
    name = name, values = if (holds_numbers(values)) as.double(values) else as.character(values),
    levels = as.character(if (is.factor(values)) levels(values)),
    flags = flags + is.factor(values) * column_flags[["categories"]]
  )
}

# The maxie_columns of a role that is given as values.
columns_of <- function(role, given) {
  # The names in a plain list were typed, whereas a data frame's are its columns' own.
  is_typed <- is.list(given) && !is.data.frame(given)
  variables <- variables_of(role, given)
  Map(column_of, names(variables), variables, is_typed * column_flags[["name_chooses_level"]])
}

# The names that a request stands for: itself, or else those of a glob or of NAME=LEVEL.
names_meant <- function(request, names) {
  for (exact in c(request, sub("=.*", "", request))) {
    if (exact %in% names) {
      return(exact)
    }
  }
  glob <- gsub("([.+^$(){}|\\\\])", "\\\\\\1", request)
  pattern <- paste0("^", chartr("?", ".", gsub("*", ".*", glob, fixed = TRUE)), "$")
  if (grepl("[*?]", request)) grep(pattern, names, value = TRUE) else character()
}

all_names_meant <- function(requests, names) unique(unlist(lapply(requests, names_meant, names)))

# Whether an option that lists columns, such as categorical, has this one.
is_named_in <- function(name, option) {
  requests <- unlist(strsplit(as.character(option), ",", fixed = TRUE))
  is_list <- startsWith(as.character(requests), "@")
  listed <- unlist(lapply(substring(requests[is_list], 2), readLines, warn = FALSE))
  length(all_names_meant(tolower(c(requests[!is_list], trimws(listed))), tolower(name))) > 0
}

# Data as R's own functions can use them: Bioconductor's DataFrame as a data frame, and what a
# labelled column declares missing as NA.
as_plain_table <- function(x) {
  if (isS4(x) && inherits(x, "DataFrame")) x <- as.data.frame(x, optional = TRUE)
  labelled <- if (is.list(x)) which_labelled(x)
  if (length(labelled) == 0) {
    return(x)
  }
  columns <- as.list(x)
  columns[labelled] <- lapply(columns[labelled], with_declared_gaps)
  if (is.data.frame(x)) as_table(columns, sample_names(x)) else columns
}
