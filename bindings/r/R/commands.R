# The analyses.

maxie <- function(x, ...) UseMethod("maxie")

maxie.default <- function(x, exposure, outcome, covariates = NULL, ..., blocks = NULL,
                          split = NULL, clusters = NULL, family = NULL, time = NULL, entry = NULL,
                          contrast = NULL) {
  roles <- list(exposure, outcome, covariates, blocks, split, clusters, time, entry)
  names(roles) <- role_names
  options <- list(..., family = family, contrast = contrast)
  options <- seeded(with_defaults(options, scores = TRUE))
  run("fit", load_data("fit", x, roles, options), out = options[["out"]])
}

maxie.formula <- function(x, data = NULL, ..., blocks = NULL, split = NULL, clusters = NULL,
                          family = NULL, time = NULL, entry = NULL, contrast = NULL) {
  groups <- list(blocks = blocks, split = split, clusters = clusters, time = time, entry = entry)
  fit_formula(x, data, groups, ..., family = family_name(family), contrast = contrast)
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
                        clusters = NULL, time = NULL, entry = NULL, contrast = NULL) {
  fitted <- model_of(model)
  on.exit(.Call(C_drop, fitted))
  roles <- list(
    exposure = exposure, outcome = outcome, covariates = covariates, clusters = clusters,
    time = time, entry = entry
  )
  options <- with_defaults(list(..., contrast = contrast), scores = TRUE)
  if (!is.null(exposure)) options <- seeded(options)
  data <- load_data("score", x, roles, options, fitted)
  run("score", data, out = options[["out"]], model = fitted)
}

maxie_summarize <- function(x, exposure, outcome, covariates = NULL, ..., out) {
  roles <- list(exposure = exposure, outcome = outcome, covariates = covariates)
  run("summarize", load_data("summarize", x, roles, list(...)), out)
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

maxie_simulate <- function(..., x = NULL, covariates = NULL) {
  options <- seeded(list(...))
  roles <- list(covariates = covariates)
  if (is.null(x)) configure("simulate", c(roles, options))
  run("simulate", if (!is.null(x)) load_data("simulate", x, roles, options), out = options[["out"]])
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
