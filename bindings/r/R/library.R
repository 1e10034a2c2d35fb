# Calling the C library: options in, conditions and results out.

steps <- c(
  "fit", "score", "simulate", "power", "summarize", "show", "selftest", "inspect", "devices"
)
composites <- c("concordant", "suppression")
statuses <- c("usage", "input", "degenerate", "memory", "disk", "device", "interrupt")

# The constants of maxie_vector in maxie.h.
composite_vectors <- c(weights = 0L, weights_per_sd = 1L, scores = 2L, chosen_share = 11L)
null_vector <- 3L
path_vectors <- c(
  alpha = 4L, beta = 5L, indirect = 6L, p_alpha = 7L, p_beta = 8L, q = 9L, neg_log10_q = 10L
)
interval_vectors <- c(indirect_low = 12L, indirect_high = 13L)
marginal_vectors <- c(
  marginal_beta = 14L, marginal_indirect = 15L, marginal_p_beta = 16L, marginal_q = 17L
)

raise <- function(status, message) {
  kind <- if (is.numeric(status)) statuses[status] else status
  if (kind == "interrupt") {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  stop(errorCondition(message, class = c(paste0("maxie_", kind, "_error"), "maxie_error")))
}

caution <- function(message) warning(warningCondition(message, class = "maxie_warning"))

spelled <- function(value) {
  if (is.logical(value)) {
    value <- tolower(value)
  } else if (is.numeric(value)) {
    value <- sprintf("%.15g", value)
  }
  paste(value, collapse = ",")
}

configure <- function(command, options) {
  options <- Filter(Negate(is.null), options)
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    raise("usage", "every option needs a name")
  }
  options$family <- family_name(options[["family"]])
  flags <- chartr("_.", "--", as.character(names(options)))
  for (flag in flags) {
    commands <- strsplit(.Call(C_commands_of, flag), " ", fixed = TRUE)[[1]]
    if (length(commands) > 0 && !command %in% commands) {
      raise("usage", paste(flag, "is not an option of", command))
    }
  }
  .Call(C_configure, flags, vapply(options, spelled, ""))
}

with_defaults <- function(options, ...) {
  defaults <- list(...)
  c(options, defaults[setdiff(names(defaults), names(options))])
}

# Drawn from R's generator, so that set.seed governs it.
seeded <- function(options) {
  if (is.null(options[["seed"]])) options$seed <- sample.int(.Machine$integer.max, 1)
  options
}

with_vectors <- function(pair, number, pointer) {
  fetch <- function(kind) .Call(C_vectors, pointer, kind, number - 1L)
  for (name in names(composite_vectors)) {
    values <- fetch(composite_vectors[[name]])
    if (!is.null(values)) colnames(values) <- composites
    pair[[name]] <- values
  }
  pair$null <- fetch(null_vector)[, 1]
  pair$mediators <- mediator_table(pair, fetch)
  pair
}

run <- function(step, data = NULL, path = "", out = NULL, model = NULL) {
  if (!is.null(data)) on.exit(.Call(C_drop, data))
  pointer <- .Call(C_run, match(step, steps), data, path.expand(path), model)
  if (!is.null(out)) .Call(C_write_files, pointer, path.expand(out))
  result <- jsonlite::parse_json(.Call(C_render, pointer, 0L))
  for (note in result$warnings) caution(note)
  pairs <- result[["results"]]
  if (!is.null(pairs)) {
    result$results <- Map(with_vectors, pairs, seq_along(pairs), list(pointer))
  }
  if (length(pairs) == 1) {
    lone <- result$results[[1]]
    result <- c(result, lone[setdiff(names(lone), names(result))])
  }
  result$text <- .Call(C_render, pointer, 1L)
  result$handle <- .Call(C_keep, pointer)
  structure(result, class = c(if (step == "fit") "maxie", "maxie_result"))
}
