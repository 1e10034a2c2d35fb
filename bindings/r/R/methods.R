# The usual generics.

omission_note <- function(x) {
  if (!is.null(x[["na.action"]])) stats::naprint(x[["na.action"]])
}

print.maxie_result <- function(x, ...) {
  cat(x$text)
  cat(sprintf("(%s)\n", omission_note(x)))
  invisible(x)
}

scalars <- function(node, path = NULL) {
  if (!is.list(node)) {
    value <- if (is.null(node)) NA else node
    return(if (length(value) == 1) stats::setNames(list(value), paste(path, collapse = ".")))
  }
  is_interval <- length(node) == 2 && all(vapply(node, is.double, NA))
  if (identical(path[length(path)], "contrast")) names(node) <- c("from", "to")
  if (is.null(names(node)) && is_interval) names(node) <- c("low", "high")
  do.call(c, lapply(names(node), function(key) scalars(node[[key]], c(path, key))))
}

# A fit saved by release 0.1 names no lead; it is the composite with the larger index.
lead_of <- function(pair) {
  if (!is.null(pair[["lead"]])) {
    return(pair[["lead"]])
  }
  size <- function(paths) if (length(paths[["top"]]) > 0) abs(c(paths[["index"]], 0)[1]) else 0
  composites[which.max(vapply(pair[composites], size, 0))]
}

# A pair with its leading composite repeated, so that one column holds every pair's.
with_leading <- function(pair) {
  pair[["mediators"]] <- NULL # it has a row a mediator, even if there is only one
  pair[["lead"]] <- lead_of(pair)
  pair[["leading"]] <- pair[[pair[["lead"]]]]
  if (!is.null(pair[["holdout"]])) pair$holdout[["leading"]] <- pair$holdout[[pair[["lead"]]]]
  pair
}

# Both columns of a pair's matrix, or the one that is named.
chosen <- function(values, pair, composite) {
  if (is.null(composite) || is.null(values)) {
    return(values)
  }
  composite <- match.arg(composite, c("lead", composites))
  column <- values[, if (composite == "lead") lead_of(pair) else composite]
  stats::setNames(column, rownames(values))
}

# The generic fixes these arguments' names.
as.data.frame.maxie_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  rows <- lapply(c(lapply(x[["results"]], with_leading), x[["cells"]], x[["columns"]]), scalars)
  keys <- unique(unlist(lapply(rows, names)))
  column <- function(key) unlist(lapply(rows, function(row) c(row[[key]], NA)[1]))
  data.frame(lapply(stats::setNames(keys, keys), column), check.names = FALSE)
}

summary.maxie <- function(object, ...) {
  table <- as.data.frame(object)
  pick <- function(columns) table[intersect(c("exposure", "outcome", columns), names(table))]
  paths <- c(
    "alpha", "beta", "indirect", "direct", "index", "ratio_indirect", "ratio_direct",
    "natural_indirect", "natural_direct", "auc", "harrell_c"
  )
  net <- grep("^net[.]", names(table), value = TRUE)
  # Every other object with a p is a test, and they come in the order in which to quote them.
  tests <- setdiff(grep("^[^.]+[.](t|df|p)$", names(table), value = TRUE), net)
  q <- grep("^[^.]+[.]q$", names(table), value = TRUE)
  first_q <- if (length(q) > 0 && q[1] != "cosine.q") q[1]
  columns <- names(table)[names(table) %in% c(tests, first_q)]
  contrast <- grep("^contrast[.]", names(table), value = TRUE)
  structure(class = "summary.maxie", list(
    tests = pick(c("n", "events", columns, "q")),
    net = if (length(net) > 0) pick(net),
    model = if (length(contrast) > 0) pick(c("family", contrast)),
    leading = pick(c("lead", paste0("leading.", paths))),
    concordant = pick(paste0("concordant.", paths)),
    suppression = pick(paste0("suppression.", paths)),
    discoveries = discoveries_of(object),
    warnings = c(unlist(object$warnings), why_no_net(object$results), omission_note(object)),
    effects = net_table(object),
    nearest = listed_mediators(object, function(pair) pair[["nearest"]]),
    marginal = listed_mediators(object, function(pair) pair[["marginal"]][["selected"]])
  ))
}

# The parts that a summary prints, in order, with their headings.
summary_headings <- c(
  tests = "tests", effects = "net effects, with 95% intervals", model = "model",
  discoveries = "discoveries", nearest = "nearest candidates, which are no discoveries",
  marginal = "one at a time, which does not separate correlated mediators",
  leading = "leading score", concordant = "concordant score", suppression = "suppression score"
)

print.summary.maxie <- function(x, digits = 4, ...) {
  parts <- names(summary_headings)
  if (NROW(x[["discoveries"]]) > 0) parts <- setdiff(parts, "nearest")
  for (part in parts) {
    if (is.null(x[[part]])) next
    cat(summary_headings[[part]], ":\n", sep = "")
    table <- stats::setNames(x[[part]], sub(paste0("^", part, "[.]"), "", names(x[[part]])))
    if (nrow(table) > 0) print(table, digits = digits, row.names = FALSE) else cat(" none\n")
    cat("\n")
  }
  cat(sprintf("Note: %s\n", x$warnings), sep = "")
  cat("A score's path statistics are in-sample, and are not the effect mediated.\n")
  invisible(x)
}

# A pair's entry in the results of a fit, or of a scoring.
pair_of <- function(result, pair) {
  count <- length(result[["results"]])
  if (count == 0) raise("usage", "this result has no pairs of an exposure and an outcome")
  if (!is.numeric(pair) || length(pair) != 1 || !pair %in% seq_len(count)) {
    raise("usage", paste("pair must be one number from 1 to", count))
  }
  result$results[[pair]]
}

coef.maxie <- function(object, pair = 1, per_sd = FALSE, ..., composite = NULL) {
  fitted <- pair_of(object, pair)
  chosen(fitted[[if (per_sd) "weights_per_sd" else "weights"]], fitted, composite)
}

nobs.maxie_result <- function(object, pair = 1, ...) {
  c(pair_of(object, pair)[["n"]], object[["n"]])[1]
}

predict.maxie <- function(object, newdata = NULL, covariates = NULL, pair = 1, ...,
                          composite = NULL) {
  fitted <- pair_of(object, pair)
  if (is.null(newdata)) {
    remark_on_unused(names(list(...)))
    scores <- fitted[["scores"]]
    if (!is.null(scores)) scores <- stats::napredict(object[["na.action"]], scores)
    return(chosen(scores, fitted, composite))
  }
  inputs <- list(x = newdata, covariates = covariates)
  if (!is.null(object[["formula"]]) && !is_file(newdata) && !is_experiment(newdata)) {
    inputs <- formula_inputs(object, as_plain_table(newdata), covariates)
  }
  scored <- maxie_score(object, inputs$x, covariates = inputs$covariates, ...)
  chosen(scored$results[[pair]][["scores"]], fitted, composite)
}

fitted.maxie <- function(object, pair = 1, ..., composite = NULL) {
  predict(object, pair = pair, composite = composite)
}

# The default methods of these two would give NULL, and the entry "model" of the JSON.
model.frame.maxie <- function(formula, ...) raise("usage", "a fit keeps no copy of its data")

residuals.maxie <- function(object, ...) {
  raise("usage", "a fit keeps no residuals; regress the outcome on the scores from predict()")
}

plot.maxie <- function(x, pair = 1, composite = c("lead", "concordant", "suppression"), top = 15,
                       ...) {
  weights <- coef(x, pair, per_sd = TRUE, composite = match.arg(composite))
  if (is.null(names(weights))) names(weights) <- seq_along(weights)
  shown <- rev(weights[order(-abs(weights))][seq_len(min(top, length(weights)))])
  graphics::dotchart(shown, xlab = "weight per SD", pch = 19, ...)
  graphics::abline(v = 0, lty = 3)
  invisible(shown)
}
