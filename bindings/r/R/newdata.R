# New samples, as the formula of a fit makes its mediators and covariates of them.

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
    rows <- shared_rows(values, newdata)
    return(if (isTRUE(recipe$is_table)) as_table(values, rows) else as_mediators(values, rows))
  }
  if (length(recipe$calls) == 1 && is.call(recipe$calls[[1]])) {
    caution(paste0(
      "newdata was taken to be ", names(recipe$calls), " already; to have that computed, give ",
      "list(", recipe$inputs[1], " = ...)"
    ))
  }
  newdata
}

# Whether a table has the variables that a recipe starts from.
has_inputs <- function(recipe, table) {
  length(recipe$inputs) > 0 && all(recipe$inputs %in% names(table))
}

formula_covariates <- function(fit, recipe, source) {
  values <- recipe_values(recipe, source, environment(fit$formula))
  as_table(values, shared_rows(values, source))
}

# The mediators and covariates of new samples, as the fit's formula makes them.
formula_inputs <- function(fit, newdata, covariates) {
  recipes <- fit[["recipes"]]
  if (is.null(recipes) && is.list(newdata)) recipes <- recipes_of_old_fit(fit$formula, newdata)
  adjusting <- recipes[["covariates"]]
  source <- if (is.null(covariates)) newdata else covariates
  is_raw <- is.null(covariates) || has_inputs(adjusting, covariates)
  if (length(adjusting$calls) > 0 && is.list(source) && is_raw) {
    covariates <- formula_covariates(fit, adjusting, source)
  }
  list(x = new_mediators(fit, recipes[["mediators"]], newdata), covariates = covariates)
}

# A table with the columns that the formula makes, if it lacks them and has what they are made of.
with_derived <- function(table, fit, parts) {
  for (recipe in fit[["recipes"]][parts]) {
    is_made <- is.null(recipe$products) && all(names(recipe$calls) %in% names(table))
    if (is_made || length(recipe$refused) > 0 || !has_inputs(recipe, table)) next
    columns <- flattened(recipe_values(recipe, table, environment(fit$formula)))
    added <- columns[setdiff(names(columns), names(flattened(table)))]
    table <- as_table(c(table, added), sample_names(table))
  }
  table
}

# A model's covariates, by name, with their levels; those of numbers are NULL.
covariate_levels <- function(model) {
  if (!is.list(model)) model <- jsonlite::read_json(file.path(model, "result.json"))
  covariates <- model[["covariates"]]
  levels <- lapply(covariates, function(covariate) unlist(covariate[["levels"]]))
  stats::setNames(levels, vapply(covariates, `[[`, "", "name"))
}

# An experiment with what the model's formula makes of it.
scoring_experiment <- function(fit, x, assay, parts) {
  if (is.null(assay)) assay <- fit[["assay"]]
  experiment <- experiment_of(x, assay)
  inputs <- unlist(lapply(fit[["recipes"]], `[[`, "inputs"))
  table <- flattened(with_derived(samples_with(experiment, inputs), fit, parts))
  own <- colnames(experiment$features)
  derived <- if (!is.null(fit)) setdiff(intersect(rownames(coef(fit)), names(table)), own)
  if (length(derived) > 0) {
    experiment$features <- cbind(experiment$features, do.call(cbind, table[derived]))
  }
  made <- setdiff(names(table), c(names(experiment$samples), own, derived))
  experiment$samples[made] <- table[made]
  experiment
}

# As plain_inputs, with the columns that the model needs and that its formula can make.
scoring_inputs <- function(model, x, roles, options, assay) {
  if (is_file(x)) {
    return(plain_inputs(x, roles, options, experiment_of(x, assay)))
  }
  fit <- if (is.list(model)) model
  fitted <- covariate_levels(model)
  given <- as_plain_table(roles$covariates)
  adjusting <- fit[["recipes"]][["covariates"]]
  is_raw <- is.data.frame(given) && has_inputs(adjusting, given)
  if (is_raw && !all(names(fitted) %in% names(flattened(given)))) {
    roles$covariates <- formula_covariates(fit, adjusting, given)
  }
  parts <- c("mediators", if (is.null(given)) "covariates")
  if (is_experiment(x)) {
    experiment <- scoring_experiment(fit, x, assay, parts)
    known <- intersect(names(fitted), c(names(experiment$samples), colnames(experiment$features)))
    if (is.null(given) && length(known) > 0) roles$covariates <- known
  } else {
    experiment <- experiment_of(x, assay)
  }
  inputs <- plain_inputs(x, roles, options, experiment)
  if (is.data.frame(inputs$x)) inputs$x <- with_derived(inputs$x, fit, parts)
  c(unlabelled(inputs$x, inputs$roles, options, fitted), inputs["options"])
}
