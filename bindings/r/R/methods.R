# The usual generics.

print.maxie_result <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

scalars <- function(node, path = NULL) {
  if (!is.list(node)) {
    value <- if (is.null(node)) NA else node
    return(if (length(value) == 1) stats::setNames(list(value), paste(path, collapse = ".")))
  }
  is_interval <- length(node) == 2 && all(vapply(node, is.double, NA))
  if (is.null(names(node)) && is_interval) names(node) <- c("low", "high")
  do.call(c, lapply(names(node), function(key) scalars(node[[key]], c(path, key))))
}

# The generic fixes these arguments' names.
as.data.frame.maxie_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  rows <- lapply(c(x[["results"]], x[["cells"]]), scalars)
  keys <- unique(unlist(lapply(rows, names)))
  column <- function(key) unlist(lapply(rows, function(row) c(row[[key]], NA)[1]))
  data.frame(lapply(stats::setNames(keys, keys), column), check.names = FALSE)
}

summary.maxie <- function(object, ...) {
  table <- as.data.frame(object)
  pick <- function(columns) table[intersect(c("exposure", "outcome", columns), names(table))]
  paths <- c("alpha", "beta", "indirect", "direct", "index")
  structure(class = "summary.maxie", list(
    tests = pick(c("n", "cosine.t", "cosine.df", "cosine.p", "iut.p", "permutation.p", "q")),
    concordant = pick(paste0("concordant.", paths)),
    suppression = pick(paste0("suppression.", paths)),
    warnings = unlist(object$warnings)
  ))
}

print.summary.maxie <- function(x, digits = 4, ...) {
  for (part in c("tests", "concordant", "suppression")) {
    cat(part, ":\n", sep = "")
    table <- stats::setNames(x[[part]], sub(paste0("^", part, "[.]"), "", names(x[[part]])))
    print(table, digits = digits, row.names = FALSE)
    cat("\n")
  }
  cat(sprintf("Note: %s\n", x$warnings), "Path statistics are in-sample.\n", sep = "")
  invisible(x)
}

coef.maxie <- function(object, pair = 1, per_sd = FALSE, ...) {
  object$results[[pair]][[if (per_sd) "weights_per_sd" else "weights"]]
}

predict.maxie <- function(object, newdata = NULL, covariates = NULL, pair = 1, ...) {
  if (is.null(newdata)) {
    return(object$results[[pair]]$scores)
  }
  if (!is.null(object[["formula"]]) && is.data.frame(newdata)) {
    if (is.null(covariates)) covariates <- formula_covariates(object$formula, newdata)
    newdata <- formula_mediators(object$formula, newdata)
  }
  if (is.data.frame(newdata)) {
    adjusted <- intersect(vapply(object[["covariates"]], `[[`, "", "name"), names(newdata))
    if (is.null(covariates) && length(adjusted) > 0) covariates <- newdata[adjusted]
    wanted <- names(newdata) %in% rownames(coef(object))
    if (any(wanted)) newdata <- newdata[wanted]
  }
  maxie_score(object, newdata, covariates = covariates, ...)$results[[pair]]$scores
}

plot.maxie <- function(x, pair = 1, composite = c("concordant", "suppression"), top = 15, ...) {
  weights <- coef(x, pair, per_sd = TRUE)[, match.arg(composite)]
  if (is.null(names(weights))) names(weights) <- seq_along(weights)
  shown <- rev(weights[order(-abs(weights))][seq_len(min(top, length(weights)))])
  graphics::dotchart(shown, xlab = "weight per SD", pch = 19, ...)
  graphics::abline(v = 0, lty = 3)
  invisible(shown)
}
