# Fitting and predicting with a formula.

formula_parts <- function(formula) {
  split <- function(side) {
    is_bar <- is.call(side) && identical(side[[1]], as.name("|"))
    if (is_bar) c(split(side[[2]]), side[[3]]) else list(side)
  }
  parts <- if (length(formula) == 3) split(formula[[3]])
  if (!length(parts) %in% 2:3) {
    raise("usage", "write the formula as outcome ~ exposure | mediators | covariates")
  }
  names(parts) <- c("exposure", "mediators", "covariates")[seq_along(parts)]
  c(list(outcome = formula[[2]]), parts)
}

# A model formula with thousands of terms is slow to expand, so a lone dot is not one.
is_dot <- function(part) identical(part, quote(.))

# The columns that a dot among the mediators stands for.
other_columns <- function(data, parts, taken = NULL) {
  if (!is.data.frame(data)) {
    return(data)
  }
  used <- unlist(lapply(parts[names(parts) != "mediators"], all.vars))
  kept <- !names(data) %in% setdiff(c(used, taken), all.vars(parts$mediators))
  stats::setNames(data[kept], names(data)[kept])
}

# The row names that the terms and the data share, or NULL.
shared_rows <- function(values, data) {
  rows <- lapply(values, sample_names)
  names(rows) <- sprintf("'%s'", names(values))
  rows <- c(list(data = if (is.data.frame(data)) sample_names(data)), rows)
  check_orders(rows)
  if (!is.data.frame(data) || !is.null(rows$data)) {
    return(rows$data)
  }
  # Without row names, a column of the same IDs still shows the data's order.
  for (k in which(vapply(values, is.matrix, NA))) {
    ids <- rownames(values[[k]])
    is_ids <- function(column) !is.numeric(column) && !anyDuplicated(ids) && setequal(column, ids)
    for (name in names(Filter(is_ids, data))) {
      check_order(ids, names(rows)[k + 1], as.character(data[[name]]), paste0("data$", name))
    }
  }
  NULL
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

fit_formula <- function(x, data, groups, ..., family) {
  parts <- formula_parts(x)
  env <- environment(x)
  if (!is.null(data) && (is.matrix(data) || is_dot(parts$mediators))) data <- as.data.frame(data)
  others <- other_columns(data, parts, unlist(lapply(groups, grouping_column, data)))
  groups <- lapply(groups, grouping_values, data)

  terms <- lapply(parts[names(parts) != "mediators"], part_terms, data, env)
  if (!is_dot(parts$mediators)) terms$mediators <- part_terms(parts$mediators, others, env)
  outcomes <- outcome_values(terms$outcome, data, env)
  is_cox <- !is.null(groups$time) || any(vapply(outcomes, is_surv, NA))
  if (is_cox || identical(family, "binomial")) lapply(terms, check_specials)
  if (is_cox && "." %in% all.vars(parts$mediators)) {
    terms$mediators <- terms$mediators[!names(terms$mediators) %in% all.vars(parts$outcome)]
  }
  values <- lapply(terms[names(terms) != "outcome"], term_values, data, env)
  values <- c(list(outcome = outcomes), values)
  rows <- shared_rows(do.call(c, unname(values)), data)
  Map(check_modelled, values$mediators, names(values$mediators), "mediators")
  mediators <- if (is_dot(parts$mediators)) others else as_mediators(values$mediators, rows)

  fit <- maxie.default(
    mediators, as_table(values$exposure), as_table(values$outcome),
    if (length(values$covariates) > 0) as_table(values$covariates), ...,
    blocks = groups$blocks, split = groups$split, clusters = groups$clusters, family = family,
    time = groups$time, entry = groups$entry
  )
  fit$formula <- x
  predictors <- intersect(c("mediators", "covariates"), names(terms))
  fit$recipes <- Map(recipe_of, terms[predictors], values[predictors], list(data), list(env))
  fit
}

# Release 0.1 kept no recipes, and wrote "is" for "=" in the terms' names.
recipes_of_old_fit <- function(formula, data) {
  parts <- formula_parts(formula)
  env <- environment(formula)
  wanted <- Filter(Negate(is_dot), parts[intersect(c("mediators", "covariates"), names(parts))])
  lapply(wanted, function(part) {
    terms <- part_terms(part, other_columns(data, parts), env)
    values <- term_values(terms, data, env)
    for (k in which(vapply(terms, is.call, NA))) {
      inputs <- term_inputs(terms[[k]], data, env, NROW(values[[k]]))
      if (is_rowwise(terms[[k]], values[[k]], inputs, env)) next
      caution(paste0(
        "this fit was saved by maxie 0.1, so '", names(terms)[k], "' is computed from newdata, ",
        "which is right only for the training samples; fit again"
      ))
    }
    list(calls = stats::setNames(terms, gsub("=+", "is", names(terms))))
  })
}

# A matrix, or a table of the columns of the one matrix that was fitted, has no formula to follow.
new_mediators <- function(fit, recipe, newdata) {
  if (is.null(recipe)) {
    return(if (is.matrix(newdata)) newdata else as.data.frame(newdata, optional = TRUE))
  }
  columns <- intersect(rownames(coef(fit)), names(newdata))
  is_whole <- length(recipe$inputs) == 1 && !recipe$inputs %in% names(newdata)
  if (is.list(newdata) && !(is_whole && length(columns) > 0)) {
    values <- recipe_values(recipe, newdata, environment(fit$formula))
    return(as_mediators(values, shared_rows(values, newdata)))
  }
  if (length(recipe$calls) == 1 && is.call(recipe$calls[[1]])) {
    caution(paste0(
      "newdata was taken to be ", names(recipe$calls), " already; to have that computed, give ",
      "list(", recipe$inputs[1], " = ...)"
    ))
  }
  newdata
}

# The mediators and covariates of new samples, as the fit's formula makes them.
formula_inputs <- function(fit, newdata, covariates) {
  recipes <- fit[["recipes"]]
  if (is.null(recipes) && is.list(newdata)) recipes <- recipes_of_old_fit(fit$formula, newdata)
  adjusting <- recipes[["covariates"]]
  source <- if (is.null(covariates)) newdata else covariates
  is_raw <- is.null(covariates) ||
    (length(adjusting$inputs) > 0 && all(adjusting$inputs %in% names(covariates)))
  if (length(adjusting$calls) > 0 && is.list(source) && is_raw) {
    values <- recipe_values(adjusting, source, environment(fit$formula))
    covariates <- as_table(values, shared_rows(values, source))
  }
  list(x = new_mediators(fit, recipes[["mediators"]], newdata), covariates = covariates)
}
