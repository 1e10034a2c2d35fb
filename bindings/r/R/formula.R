# Fitting with a formula.

is_call_to <- function(term, names) is.call(term) && term_name(term[[1]]) %in% names

# What stands between the bars of a formula's right side.
between_bars <- function(side) {
  if (is_call_to(side, "|")) c(between_bars(side[[2]]), side[[3]]) else list(side)
}

formula_parts <- function(formula) {
  parts <- if (length(formula) == 3) between_bars(formula[[3]])
  if (!length(parts) %in% 2:3) {
    check_no_random_effect(formula[[length(formula)]], NULL, environment(formula))
    raise("usage", "write the formula as outcome ~ exposure | mediators | covariates")
  }
  names(parts) <- c("exposure", "mediators", "covariates")[seq_along(parts)]
  c(list(outcome = formula[[2]]), parts)
}

# A model formula with thousands of terms is slow to expand, so a lone dot is not one.
is_dot <- function(part) identical(part, quote(.))

# Nor is ". - a - b". This gives its names: none for a lone dot, and NULL for any other part.
subtracted_from_dot <- function(part) {
  names <- character()
  while (is_call_to(part, "-") && length(part) == 3 && is.name(part[[3]])) {
    names <- c(as.character(part[[3]]), names)
    part <- part[[2]]
  }
  if (is_dot(part)) names
}

without_columns <- function(data, names) {
  kept <- !names(data) %in% names
  stats::setNames(data[kept], names(data)[kept])
}

# The columns that a dot among the mediators stands for.
other_columns <- function(data, parts, taken = NULL) {
  if (!is.data.frame(data)) {
    return(data)
  }
  used <- unlist(lapply(parts[names(parts) != "mediators"], all.vars))
  without_columns(data, setdiff(c(used, taken), all.vars(parts$mediators)))
}

# The mediators of a dot that needs no expanding, or NULL.
dot_mediators <- function(part, others) {
  subtracted <- subtracted_from_dot(part)
  if (is_dot(part) && is.null(others)) raise("usage", "a formula with '.' needs data")
  if (is_dot(part)) {
    return(others)
  }
  is_plain <- is.data.frame(others) && !any(vapply(others, is.matrix, NA))
  if (is.null(subtracted) || !is_plain) {
    return(NULL)
  }
  check_subtracted(subtracted, names(others))
  without_columns(others, subtracted)
}

# A misspelt name would leave its column among the mediators.
check_subtracted <- function(subtracted, names) {
  for (name in setdiff(subtracted, names)) {
    caution(paste0("the formula subtracts '", name, "', which is not in the data"))
  }
}

# The row names that the terms and the data share, or NULL.
shared_rows <- function(values, data) {
  rows <- lapply(values, sample_names)
  names(rows) <- sprintf("'%s'", names(values))
  rows <- c(list(data = if (is.data.frame(data)) sample_names(data)), rows)
  check_orders(rows)
  for (k in if (is.data.frame(data)) which(vapply(values, is.matrix, NA))) {
    check_id_columns(rownames(values[[k]]), names(rows)[k + 1], data, "data")
  }
  rows$data
}

# A data frame, made without changing a name. A matrix stays whole, in one column.
as_table <- function(values, rows = NULL) {
  lengths <- vapply(values, NROW, 0L)
  if (any(lengths != lengths[1])) {
    odd <- which(lengths != lengths[1])[1]
    raise("input", sprintf(
      "'%s' has %d values, but '%s' has %d", names(values)[odd], lengths[odd], names(values)[1],
      lengths[1]
    ))
  }
  n <- c(lengths, 0L)[[1]]
  structure(values, class = "data.frame", row.names = if (length(rows) == n) rows else c(NA, -n))
}

# A lone matrix is handed over as it is, so that its columns keep their names.
as_mediators <- function(values, rows) {
  if (length(values) == 1 && is.matrix(values[[1]])) values[[1]] else as_table(values, rows)
}

# A string among blocks, split, clusters and times names a column of the data, as in "part=test".
grouping_column <- function(given, data) {
  if (is.character(given) && length(given) < NROW(data) && all(given %in% names(data))) {
    return(given)
  }
  if (!is_file(given)) {
    return(NULL)
  }
  found <- intersect(c(given, sub("=.*", "", given)), names(data))
  if (length(found) > 0) found[1]
}

grouping_values <- function(given, data) {
  column <- grouping_column(given, data)
  if (is.null(column)) {
    return(given)
  }
  if (all(column == given)) data[column] else stats::setNames(list(data[[column]]), given)
}

# The terms of each part, but not of mediators that are already known.
formula_terms <- function(parts, sources, env) {
  terms <- lapply(parts[c("outcome", "exposure")], part_terms, sources$data, env)
  if (!is.null(parts$covariates)) {
    terms$covariates <- part_terms(parts$covariates, sources$data, env, may_interact = TRUE)
  }
  if (is.null(sources$mediators)) {
    terms$mediators <- part_terms(parts$mediators, sources$others, env)
  }
  terms
}

# What a formula's terms are evaluated in, and the mediators if a dot gives them all.
formula_sources <- function(parts, data, groups) {
  data <- as_plain_table(data)
  if (is.matrix(data) || (!is.null(data) && is_dot(parts$mediators))) data <- as.data.frame(data)
  others <- other_columns(data, parts, unlist(lapply(groups, grouping_column, data)))
  list(data = data, others = others, mediators = dot_mediators(parts$mediators, others))
}

formula_values <- function(parts, sources, is_timed, family, env) {
  data <- sources$data
  lapply(parts, check_no_random_effect, data, env)
  terms <- formula_terms(parts, sources, env)
  outcomes <- outcome_values(terms$outcome, data, env)
  is_cox <- is_timed || any(vapply(outcomes, is_surv, NA))
  is_linear <- !is_cox && !identical(family, "binomial")
  lapply(terms, if (is_linear) remark_on_specials else check_specials)
  if (is_cox && "." %in% all.vars(parts$mediators)) {
    terms$mediators <- terms$mediators[!names(terms$mediators) %in% all.vars(parts$outcome)]
  }
  values <- lapply(terms[names(terms) != "outcome"], term_values, data, env)
  Map(check_modelled, values$mediators, names(values$mediators), "mediators")
  # A mediator that the formula names is meant, whatever labels it has.
  for (name in intersect(names(which_labelled(values$mediators)), all.vars(parts$mediators))) {
    column <- values$mediators[[name]]
    if (is_fully_labelled(column)) values$mediators[[name]] <- codes_of(column)
  }
  list(terms = terms, values = c(list(outcome = outcomes), values))
}

# A column that the formula names is a mediator, however much it looks like an ID.
keeping_named <- function(options, part, values) {
  plain <- names(Filter(function(column) is.numeric(column) && is.null(dim(column)), values))
  named <- intersect(plain, all.vars(part))
  if (length(named) == 0) options else with_defaults(options, mediators = c("*", named))
}

fit_formula <- function(formula, data, groups, options, choice, assay) {
  if (!is.null(options[["pheno"]])) {
    raise("usage", "a formula cannot see pheno; merge the tables, or give the columns' names")
  }
  parts <- formula_parts(formula)
  env <- environment(formula)
  experiment <- experiment_of(data, assay)
  if (is.null(experiment)) {
    sources <- formula_sources(parts, data, groups)
  } else {
    sources <- experiment_sources(parts, experiment)
    options <- with_defaults(options, missing = "fill")
  }
  data <- sources$data
  model <- formula_values(parts, sources, !is.null(groups$time), options[["family"]], env)
  values <- model$values
  ids <- shared_rows(do.call(c, unname(values)), data)
  x <- if (is.null(sources$mediators)) as_mediators(values$mediators, ids) else sources$mediators

  predictors <- intersect(c("mediators", "covariates"), names(model$terms))
  recipes <- Map(recipe_of, model$terms[predictors], values[predictors], list(data), list(env))
  rows <- subset_rows(choice$subset, data, choice$env, x)
  if (length(values$covariates) > 0) {
    values$covariates <- unlabelled_role(values$covariates, "covariates", options)
    recipes$covariates$products <- products_of(model$terms, values$covariates, rows, options)
    values$covariates <- with_products(values$covariates, recipes$covariates$products, rows)
  }
  roles <- lapply(Filter(length, values[names(values) != "mediators"]), as_table)
  roles <- c(roles, lapply(groups, grouping_values, data))
  options <- keeping_named(options, parts$mediators, values$mediators)
  about <- if (is.data.frame(data)) without_columns(other_columns(data, parts), colnames(x))
  fit <- fit_roles(x, roles, options, rows, choice$na_action, about)
  check_covariates_apart(model$terms)
  remark_on_subset(choice$subset, parts$mediators, fit)
  fit$formula <- formula
  recipes$mediators <- recipe_of_panel(recipes$mediators, values$mediators, fit)
  fit$recipes <- recipes
  fit$assay <- experiment$assay
  fit
}
