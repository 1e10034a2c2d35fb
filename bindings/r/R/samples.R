# Choosing samples, by the arguments subset and na.action.

# As in lm, a subset's variables are sought in the data and then where the formula was made. Those
# that are in neither may still be the caller's.
subset_environment <- function(expression, formula, caller) {
  env <- if (is.null(environment(formula))) caller else environment(formula)
  is_callers <- function(name) {
    exists(name, caller) && (!exists(name, env) || is.function(get(name, env)))
  }
  names <- Filter(is_callers, all.vars(expression))
  list2env(mget(names, caller, inherits = TRUE), parent = env)
}

# The numbers of the rows of x that an expression chooses, or NULL for all. Unlike `[`, this neither
# recycles nor makes up rows.
subset_rows <- function(expression, data, env, x) {
  if (is.null(expression)) {
    return(NULL)
  }
  if (is_file(x)) raise("usage", "a file takes no subset; give where = \"COLUMN=VALUE\"")
  index <- eval(expression, if (is.list(data) || is.environment(data)) data, env)
  if (is.null(index)) {
    return(NULL)
  }
  rows <- rows_at(index, NROW(x), if (is.null(rownames(x))) rownames(data) else rownames(x))
  if (length(rows) == 0) raise("input", "subset leaves no samples")
  rows
}

rows_at <- function(index, n, names) {
  if (is.logical(index)) {
    if (!length(index) %in% c(1, n)) {
      raise("input", sprintf("subset has %d values, but there are %d samples", length(index), n))
    }
    return(which(rep_len(index, n)))
  }
  if (!is.character(index) && !is.numeric(index)) {
    raise("usage", "subset must be a condition, row numbers or row names")
  }
  if (is.numeric(index) && length(index) == n && n > 2 && all(index %in% 0:1)) {
    raise("usage", "subset has 0s and 1s, which R reads as row numbers; write it as NAME == 1")
  }
  is_known <- if (is.character(index)) index %in% names else abs(index) %in% 0:n
  if (!all(is_known)) {
    raise("input", paste0("subset: the row '", index[!is_known][1], "' is not there"))
  }
  if (is.character(index)) match(index, names) else seq_len(n)[index]
}

# As in lm, a dot takes in a column that serves only to choose the samples.
remark_on_subset <- function(expression, mediators, fit) {
  unnamed <- setdiff(all.vars(expression), all.vars(mediators))
  if (length(unnamed) == 0) {
    return(invisible())
  }
  for (name in intersect(unnamed, rownames(coef(fit)))) {
    caution(paste0(
      "'", name, "' chooses the subset, and is a mediator too; exclude it if that is not meant"
    ))
  }
}

# The option where, as requests of the form COLUMN=VALUE.
where_requests <- function(options) {
  conditions <- unlist(strsplit(as.character(options[["where"]]), ",", fixed = TRUE))
  sub("!=", "=", grep("=", conditions, fixed = TRUE, value = TRUE), fixed = TRUE)
}

# R chooses samples by what it holds, and the option where by what the library reads.
check_choice <- function(x, options, is_chosen) {
  if (!is.null(options[["pheno"]])) {
    if (is_chosen) raise("usage", "subset and na.action cannot see the file pheno; give where =")
    return(invisible())
  }
  for (name in sub("=.*", "", where_requests(options))) {
    if (tolower(trimws(name)) %in% tolower(colnames(x))) next
    raise("usage", paste0(
      "where: the table of mediators has no column '", name, "'; the argument subset can use ",
      "any variable"
    ))
  }
}

check_lengths <- function(frame) {
  for (role in names(frame$added)) {
    for (column in Filter(function(column) length(column$values) != frame$n, frame$added[[role]])) {
      raise("input", sprintf(
        "the %s '%s' has %d values, but the mediators have %d rows", role, column$name,
        length(column$values), frame$n
      ))
    }
  }
}

# The library wants the cells of the columns that have a role, and of the IDs.
role_columns <- function(frame, plan) {
  headings <- tolower(frame$headings[plan$cells])
  plan$cells[headings %in% all_names_meant(tolower(unlist(frame$assigned)), headings)]
}

# What na.action is shown: for each sample, whether its variables and its mediators are complete.
completeness <- function(frame, plan, rows) {
  variables <- c(
    lapply(role_columns(frame, plan), frame_column, frame = frame), do.call(c, unname(frame$added))
  )
  gaps <- lapply(variables, function(column) is.na(column$values))
  names(gaps) <- vapply(variables, `[[`, "", "name")
  gaps <- c(gaps, list(mediators = !stats::complete.cases(mediator_matrix(frame, plan$mediator))))
  names <- if (is.null(frame$samples)) rows else frame$samples[rows]
  as_table(lapply(gaps, function(is_gap) ifelse(is_gap[rows], NA, 0)), make.unique(paste0(names)))
}

# The positions among `rows` that na.action drops, with the class that it gives them; or NULL.
omitted_by <- function(na_action, frame, plan, rows) {
  shown <- completeness(frame, plan, rows)
  lacking <- names(shown)[vapply(shown, anyNA, NA)]
  na_action <- match.fun(na_action)
  if (identical(na_action, stats::na.fail) && length(lacking) > 0) {
    raise("input", paste0("na.fail: there are missing values in ", toString(lacking)))
  }
  left <- na_action(shown)
  omitted <- attr(left, "na.action")
  kept <- setdiff(seq_along(rows), omitted)
  if (NROW(left) != length(kept) || sum(is.na(left)) != sum(is.na(shown[kept, ]))) {
    raise("usage", "na.action may only drop samples, as na.omit does; fill gaps before the fit")
  }
  if (length(kept) == 0) {
    raise("input", paste0("na.action leaves no samples: each has a gap in ", toString(lacking)))
  }
  omitted
}

# The library knows a row counter by its unbroken run, and would take a broken one for a mediator.
some_cells <- function(values, rows, is_mediator) {
  start <- values[1]
  counts <- is_mediator && start %in% 0:1 && isTRUE(all(values == start + seq_along(values) - 1))
  if (counts) seq_along(rows) else values[rows]
}

at_rows <- function(frame, plan, rows) {
  frame$columns <- if (frame$is_table) {
    Map(some_cells, frame$columns, list(rows), seq_len(frame$width) %in% plan$mediator)
  } else {
    frame$columns[rows, , drop = FALSE]
  }
  shortened <- function(column) replace(column, "values", list(column$values[rows]))
  frame$added <- lapply(frame$added, lapply, shortened)
  frame$about <- lapply(frame[["about"]], shortened)
  # Samples without names or IDs go on being known by their rows in the whole data.
  has_ids <- length(plan$id) > 0
  if (is.null(frame$samples) && !has_ids) frame$samples <- as.character(seq_len(frame$n))
  frame["samples"] <- list(frame$samples[rows])
  frame$n <- length(rows)
  frame
}

# What the results call each sample: its row name, its ID or its row.
row_labels <- function(frame, plan) {
  labels <- frame$samples
  are_numbers <- all(grepl("^[0-9]+$", labels))
  if (are_numbers && length(plan$id) == 1) labels <- frame_column(frame, plan$id)$values
  paste0(if (is.null(labels)) seq_len(frame$n) else labels)
}

# Only the library knows which columns the analysis uses, so it plans once before rows are chosen.
chosen_samples <- function(frame, rows, na_action) {
  if (is.null(rows) && is.null(na_action)) {
    return(frame)
  }
  check_lengths(frame)
  plan <- planned(frame, NULL)
  .Call(C_drop, plan$handle)
  if (is.null(rows)) rows <- seq_len(frame$n)
  if (!is.null(na_action)) frame$omitted <- omitted_by(na_action, frame, plan, rows)
  names <- row_labels(frame, plan)
  frame$left_out <- list(
    by_choice = names[setdiff(seq_len(frame$n), rows)], for_gaps = names[rows[frame[["omitted"]]]]
  )
  rows <- rows[setdiff(seq_along(rows), frame[["omitted"]])]
  if (identical(rows, seq_len(frame$n))) frame else at_rows(frame, plan, rows)
}
