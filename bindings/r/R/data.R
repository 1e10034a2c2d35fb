# Matrices, data frames, factors and files as the library's data.

role_names <- c("exposure", "outcome", "covariates", "blocks", "split")
file_options <- c(
  "categorical", "mediators", "exclude", "pheno", "id", "by_position", "mediators_in", "long",
  "where", "decimal", "sheet", "keep_controls", "na"
)

is_file <- function(x) is.character(x) && is.null(dim(x)) && length(x) == 1

are_columns <- function(given, x) {
  is_text <- is.character(given) && is.null(dim(given))
  is_text && (length(given) != NROW(x) || given[1] %in% colnames(x))
}

column_of <- function(name, x) if (name %in% colnames(x)) name else sub("=.*", "", name)

# Row names that R made up say nothing about the order.
sample_names <- function(x) {
  if (is.data.frame(x) && .row_names_info(x) < 0) {
    return(NULL)
  }
  if (is.null(dim(x))) names(x) else rownames(x)
}

check_order <- function(role, given, x) {
  theirs <- sample_names(given)
  ours <- sample_names(x)
  if (length(theirs) == length(ours) && any(theirs != ours) && any(theirs %in% ours)) {
    raise("input", paste0(
      "the row names of the ", role, " differ from those of x, first at '",
      theirs[theirs != ours][1], "'; put them in the same order"
    ))
  }
}

# A named list of vectors.
variables_of <- function(role, given, x) {
  if (are_columns(given, x)) {
    return(lapply(stats::setNames(given, given), function(name) {
      column <- column_of(name, x)
      if (!column %in% colnames(x)) raise("usage", paste0("x has no column '", column, "'"))
      x[, column, drop = TRUE]
    }))
  }
  if (is.data.frame(given) || !is.list(given)) check_order(role, given, x)
  if (is.matrix(given)) given <- stats::setNames(asplit(given, 2), colnames(given))
  if (!is.list(given)) given <- stats::setNames(list(given), role)
  if (is.null(names(given))) names(given) <- paste0(role, seq_along(given))
  as.list(given)
}

add_variable <- function(data, role, name, values) {
  if (is.factor(values)) {
    # As in lm, the second of two levels is the one coded 1.
    levels <- levels(droplevels(values))
    if (role %in% role_names[1:2] && length(levels) == 2 && !grepl("=", name, fixed = TRUE)) {
      name <- paste0(name, "=", levels[2])
    }
    values <- as.character(values)
  } else if (is.numeric(values) || is.logical(values)) {
    values <- as.double(values)
  } else if (!is.character(values)) {
    raise("input", paste0("'", name, "' holds ", class(values)[1], ", not numbers or labels"))
  }
  .Call(C_add, data, match(role, role_names) - 1L, name, values)
}

mediator_matrix <- function(x) {
  if (is.data.frame(x)) {
    other <- !vapply(x, function(column) is.numeric(column) || is.logical(column), NA)
    if (any(other)) {
      raise("input", paste0(
        "column '", names(x)[other][1], "' of x is not numeric; drop it, or name it as a covariate"
      ))
    }
    x <- as.matrix(x)
  }
  if (!is.matrix(x) || !(is.numeric(x) || is.logical(x))) {
    raise("input", "x must be a numeric matrix or data frame, with samples in rows")
  }
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

# Sets the options too, since reading depends on them.
load_data <- function(command, x, roles, options) {
  roles <- Filter(Negate(is.null), roles)
  if (is_file(x)) {
    if (!all(vapply(roles, is.character, NA))) raise("usage", "with a file, name the columns")
    configure(command, c(roles, options))
    return(.Call(C_read_files, path.expand(x), FALSE))
  }
  misplaced <- intersect(chartr("-.", "__", names(options)), file_options)
  if (length(misplaced) > 0) raise("usage", paste(misplaced[1], "applies only to files"))
  variables <- Map(variables_of, names(roles), roles, list(x))
  named <- unlist(Filter(function(given) are_columns(given, x), roles))
  if (length(named) > 0) x <- x[, !colnames(x) %in% vapply(named, column_of, "", x), drop = FALSE]
  configure(command, if (is.data.frame(x)) with_defaults(options, missing = "fill") else options)
  x <- mediator_matrix(x)
  data <- .Call(C_borrow, x, rownames(x), colnames(x))
  for (role in names(variables)) {
    Map(add_variable, list(data), role, names(variables[[role]]), variables[[role]])
  }
  data
}
