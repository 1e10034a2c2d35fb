# The analyses.

maxie <- function(x, ...) UseMethod("maxie")

maxie.default <- function(x, exposure, outcome, covariates = NULL, ..., blocks = NULL,
                          split = NULL) {
  roles <- stats::setNames(list(exposure, outcome, covariates, blocks, split), role_names)
  options <- seeded(with_defaults(list(...), scores = TRUE))
  run("fit", load_data("fit", x, roles, options), out = options[["out"]])
}

# The variables of one part of a formula. A matrix stays whole, in one column.
part_frame <- function(part, data, env) {
  terms <- stats::terms(stats::as.formula(call("~", part), env), data = data, simplify = TRUE)
  if (any(attr(terms, "order") > 1) || !is.null(attr(terms, "offset"))) {
    raise("usage", "the formula takes no interactions or offsets; make them columns first")
  }
  frame <- stats::model.frame(stats::formula(terms), data, na.action = stats::na.pass)
  frame[] <- lapply(frame, function(v) structure(v, class = setdiff(oldClass(v), "AsIs")))
  stats::setNames(frame, gsub("=+", "is", names(frame)))
}

part_variables <- function(part, data, env) {
  data.frame(lapply(part_frame(part, data, env), function(v) if (is.matrix(v)) unclass(v) else v),
    check.names = FALSE
  )
}

formula_parts <- function(side) {
  is_bar <- is.call(side) && identical(side[[1]], as.name("|"))
  if (is_bar) c(formula_parts(side[[2]]), side[[3]]) else list(side)
}

# A model formula with thousands of terms is slow to expand, so a lone dot is not one.
formula_mediators <- function(formula, data) {
  part <- formula_parts(formula[[3]])[[2]]
  if (!is.null(data)) {
    others <- setdiff(all.vars(formula), all.vars(part))
    data <- as.data.frame(data)[setdiff(names(data), others)]
  }
  if (identical(part, quote(.))) {
    return(data)
  }
  frame <- part_frame(part, data, environment(formula))
  if (length(frame) == 1 && is.matrix(frame[[1]])) frame[[1]] else frame
}

formula_covariates <- function(formula, data) {
  parts <- formula_parts(formula[[3]])
  if (length(parts) == 3) part_variables(parts[[3]], data, environment(formula))
}

maxie.formula <- function(x, data = NULL, ...) {
  parts <- if (length(x) == 3) formula_parts(x[[3]])
  if (!length(parts) %in% 2:3) {
    raise("usage", "write the formula as outcome ~ exposure | mediators | covariates")
  }
  fit <- maxie.default(
    formula_mediators(x, data), part_variables(parts[[1]], data, environment(x)),
    part_variables(x[[2]], data, environment(x)), formula_covariates(x, data), ...
  )
  fit$formula <- x
  fit
}

maxie_score <- function(model, x, exposure = NULL, outcome = NULL, covariates = NULL, ...) {
  if (inherits(model, "maxie")) {
    weights <- model$results[[1]]$weights
    if (!is_file(x) && is.null(rownames(weights)) && NCOL(x) != nrow(weights)) {
      raise("input", paste("x has", NCOL(x), "columns, but the model was fitted to", nrow(weights)))
    }
    directory <- tempfile()
    on.exit(unlink(directory, recursive = TRUE))
    model <- maxie_save(model, directory)
  }
  roles <- list(exposure = exposure, outcome = outcome, covariates = covariates)
  options <- with_defaults(list(...), scores = TRUE, model = path.expand(model))
  if (!is.null(exposure)) options <- seeded(options)
  run("score", load_data("score", x, roles, options), model, options[["out"]])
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
  run("fit", .Call(C_read_files, path.expand(files), TRUE), out = list(...)[["out"]])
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
