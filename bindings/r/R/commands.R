# The analyses.

maxie <- function(x, ...) UseMethod("maxie")

# nolint start: object_name_linter. R's modelling functions all call it na.action.
maxie.default <- function(x, exposure, outcome, covariates = NULL, ..., blocks = NULL,
                          split = NULL, clusters = NULL, family = NULL, time = NULL, entry = NULL,
                          contrast = NULL, subset = NULL, na.action = NULL, assay = NULL,
                          out = NULL) {
  call <- recorded(match.call(), environment())
  roles <- list(exposure = exposure, outcome = outcome, covariates = covariates)
  roles <- c(roles, grouping_arguments(environment(), x))
  # out is an argument of its own, or R would take it for the start of "outcome".
  options <- list(..., family = family, contrast = contrast, out = out)
  experiment <- experiment_of(x, assay)
  inputs <- plain_inputs(x, roles, options, experiment)
  samples <- if (is.null(experiment)) inputs$x else experiment$samples
  rows <- subset_rows(substitute(subset), samples, parent.frame(), inputs$x)
  fit <- fit_roles(inputs$x, inputs$roles, inputs$options, rows, na.action, inputs$about)
  fit$assay <- experiment$assay
  fit$call <- call
  fit
}

maxie.formula <- function(x, data = NULL, ..., blocks = NULL, split = NULL, clusters = NULL,
                          family = NULL, time = NULL, entry = NULL, contrast = NULL, subset = NULL,
                          na.action = NULL, assay = NULL, formula = NULL) {
  call <- recorded(match.call(), environment())
  if (missing(x)) x <- formula
  groups <- grouping_arguments(environment(), data)
  options <- list(..., family = family_name(family), contrast = contrast)
  choice <- list(subset = substitute(subset), na_action = na.action)
  choice$env <- subset_environment(choice$subset, x, parent.frame())
  fit <- fit_formula(x, data, groups, options, choice, assay)
  fit$call <- call
  fit
}
# nolint end

fit_roles <- function(x, roles, options, rows, na_action, about) {
  options <- seeded(with_defaults(options, scores = TRUE))
  data <- load_data("fit", x, roles, options, rows = rows, na_action = na_action, about = about)
  fit <- run("fit", data, out = options[["out"]])
  fit$na.action <- attr(data, "omitted")
  # Enough for update() to see that it has other rows.
  fit$rows_given <- c(NROW(x), length(rows), sum(as.numeric(rows)^2))
  fit
}

model_of <- function(model) {
  if (!inherits(model, "maxie_result")) {
    return(.Call(C_model, path.expand(model), NULL))
  }
  if (!inherits(model, "maxie")) raise("input", "this is not the result of a fit")
  source <- .Call(C_kept, model$handle)
  if (!is.list(source)) {
    return(.Call(C_model, source, NULL))
  }
  .Call(C_model, source[["result.json"]], source[["weights.tsv"]])
}

maxie_score <- function(model, x, exposure = NULL, outcome = NULL, covariates = NULL, ...,
                        clusters = NULL, time = NULL, entry = NULL, contrast = NULL, assay = NULL,
                        out = NULL) {
  fitted <- model_of(model)
  on.exit(.Call(C_drop, fitted))
  roles <- list(
    exposure = exposure, outcome = outcome, covariates = covariates, clusters = clusters,
    time = time, entry = entry
  )
  options <- with_defaults(list(..., contrast = contrast, out = out), scores = TRUE)
  if (!is.null(exposure)) options <- seeded(options)
  inputs <- scoring_inputs(model, x, roles, options, assay)
  data <- load_data("score", inputs$x, inputs$roles, inputs$options, fitted)
  run("score", data, out = options[["out"]], model = fitted)
}

maxie_summarize <- function(x, exposure, outcome, covariates = NULL, ..., assay = NULL, out) {
  roles <- list(exposure = exposure, outcome = outcome, covariates = covariates)
  inputs <- plain_inputs(x, roles, list(...), experiment_of(x, assay))
  data <- load_data("summarize", inputs$x, inputs$roles, inputs$options, about = inputs$about)
  run("summarize", data, out)
}

maxie_show_summary <- function(file) {
  configure("summarize", list())
  run("show", path = file)
}

maxie_pooled <- function(files, ...) {
  configure("fit", list(...))
  data <- .Call(C_read_files, path.expand(files), TRUE, NULL)
  run("fit", data, out = list(...)[["out"]])
}

maxie_simulate <- function(..., x = NULL, covariates = NULL, assay = NULL) {
  options <- seeded(list(...))
  inputs <- plain_inputs(x, list(covariates = covariates), options, experiment_of(x, assay))
  if (is.null(x)) configure("simulate", c(inputs$roles, options))
  data <- if (!is.null(x)) load_data("simulate", inputs$x, inputs$roles, inputs$options)
  run("simulate", data, out = options[["out"]])
}

maxie_power <- function(...) {
  configure("power", seeded(list(...)))
  run("power", out = list(...)[["out"]])
}

maxie_devices <- function() {
  configure("devices", list())
  run("devices")
}

maxie_selftest <- function(...) {
  configure("selftest", list(...))
  run("selftest")
}
