# Effects, intervals and tests as tables: confint, and broom's tidy and glance.

path_terms <- c(
  "alpha", "beta", "indirect", "direct", "total", "proportion", "index", "ratio_beta",
  "ratio_indirect", "ratio_direct", "ratio_total", "natural_indirect", "natural_direct",
  "natural_total", "auc", "harrell_c"
)
path_p_values <- c(alpha = "p_alpha", beta = "p_beta", indirect = "p")

# JSON's null, and a key that an older fit lacks, as NA.
or_na <- function(value, na = NA_real_) if (is.null(value)) na else value

ends_of <- function(interval) c(or_na(interval[1][[1]]), or_na(interval[2][[1]]))

check_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    raise("usage", "the level of an interval must be one number between 0 and 1")
  }
}

is_usual_level <- function(level) isTRUE(all.equal(level, 0.95))

effect_row <- function(term, composite, samples, estimate, ends, error = NULL, p = NULL) {
  data.frame(
    term, composite, samples,
    estimate = or_na(estimate), std.error = or_na(error), p.value = or_na(p), conf.low = ends[1],
    conf.high = ends[2]
  )
}

# The library's 95% interval is normal, or t with a degree of freedom fewer than there are clusters.
net_rows <- function(pair, level) {
  net <- pair[["net"]]
  if (is.null(net[["indirect"]])) {
    return(NULL)
  }
  ends <- ends_of(net[["ci"]])
  if (!is_usual_level(level)) {
    df <- or_na(pair[["clusters"]], Inf) - 1
    ends <- net$indirect + c(-1, 1) * or_na(net[["se"]]) * stats::qt((1 + level) / 2, max(df, 1))
  }
  effect_row("net_indirect", NA_character_, "training", net$indirect, ends, net[["se"]])
}

# A composite's effects: on new samples if there are any, and else the optimistic ones.
path_rows <- function(pair, composite, level, is_fit) {
  is_held_out <- !is.null(pair[["holdout"]])
  paths <- if (is_held_out) pair$holdout[[composite]] else pair[[composite]]
  samples <- if (is_held_out || !is_fit) "new" else "training"
  do.call(rbind, lapply(intersect(path_terms, names(paths)), function(term) {
    ends <- ends_of(if (is_usual_level(level)) paths[[paste0(term, "_ci")]])
    p <- if (term %in% names(path_p_values)) paths[[path_p_values[[term]]]]
    effect_row(term, composite, samples, paths[[term]], ends, p = p)
  }))
}

composite_of <- function(pair, composite) {
  composite <- match.arg(composite, c("lead", composites))
  if (composite == "lead") lead_of(pair) else composite
}

effects_of <- function(pair, composite, level, is_fit) {
  composite <- composite_of(pair, composite)
  rows <- rbind(net_rows(pair, level), path_rows(pair, composite, level, is_fit))
  if (is.null(rows)) {
    raise("usage", "there are no effects; give maxie_score() an exposure and an outcome")
  }
  rows
}

remark_on_intervals <- function(rows, level) {
  lacking <- rows[is.na(rows$conf.low), ]
  if (nrow(lacking) == 0) {
    return(invisible())
  }
  reason <- if (all(lacking$samples == "training")) {
    "the samples that chose the weights give none; fit with holdout =, or use maxie_score()"
  } else if (is_usual_level(level)) {
    "the bootstrap gave none"
  } else {
    "the bootstrap's intervals are kept only at the level 0.95"
  }
  caution(paste0("no interval for ", toString(unique(lacking$term)), ": ", reason))
}

confint.maxie_result <- function(object, parm, level = 0.95, pair = 1, ..., composite = "lead") {
  check_level(level)
  fitted <- pair_of(object, pair)
  usual <- effects_of(fitted, composite, 0.95, inherits(object, "maxie"))
  terms <- usual$term[!is.na(usual$conf.low)]
  if (length(terms) == 0) terms <- intersect(c("net_indirect", "indirect", "direct"), usual$term)
  if (missing(parm)) parm <- terms
  asked <- if (is.numeric(parm)) terms[parm] else parm
  if (!all(asked %in% usual$term)) {
    raise("usage", paste0(
      "parm must be among ", toString(if (is.numeric(parm)) seq_along(terms) else usual$term),
      "; a mediator's weight has no interval"
    ))
  }
  rows <- effects_of(fitted, composite, level, inherits(object, "maxie"))
  rows <- rows[match(asked, rows$term), ]
  remark_on_intervals(rows, level)
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  matrix(c(rows$conf.low, rows$conf.high), ncol = 2, dimnames = list(asked, paste(percents, "%")))
}

# A pair's tests, in the order in which to quote them. Each is an object with a p.
tests_of <- function(pair) {
  is_test <- function(node) is.list(node) && !is.data.frame(node) && "p" %in% names(node)
  tests <- Filter(is_test, pair[setdiff(names(pair), composites)])
  if (length(tests) == 0) raise("usage", "only a fit has tests")
  figure <- function(key) vapply(tests, function(test) or_na(test[[key]]), 0, USE.NAMES = FALSE)
  data.frame(
    term = names(tests), statistic = figure("t"), df = figure("df"), p.value = figure("p"),
    neg_log10_p = figure("neg_log10_p"), q.value = figure("q")
  )
}

weights_of <- function(pair, composite) {
  if (is.null(pair[["weights"]])) raise("usage", "only a fit has weights")
  composite <- composite_of(pair, composite)
  rows <- data.frame(
    term = mediator_names(pair), composite, estimate = pair$weights[, composite],
    estimate_per_sd = pair$weights_per_sd[, composite], row.names = NULL
  )
  rows$chosen_share <- unname(pair[["chosen_share"]][, composite])
  rows
}

tidy_mediators <- function(pair) {
  rows <- mediators_of(pair)
  brooms <- c(mediator = "term", indirect = "estimate", q = "q.value")
  names(rows)[match(names(brooms), names(rows))] <- brooms
  rows
}

# One table for all pairs, each of whose rows begins with its exposure and outcome.
over_pairs <- function(result, rows_of) {
  pair_of(result, 1)
  tables <- lapply(result$results, function(pair) {
    rows <- rows_of(pair)
    names <- lapply(pair[c("exposure", "outcome")], rep, nrow(rows))
    data.frame(names, rows, row.names = NULL)
  })
  do.call(rbind, tables)
}

# nolint start: object_name_linter. These are broom's names.
tidy.maxie_result <- function(x, component = c("effects", "tests", "weights", "mediators"),
                              conf.int = TRUE, conf.level = 0.95, ..., composite = "lead") {
  check_level(conf.level)
  if (isTRUE(list(...)[["exponentiate"]])) {
    raise("usage", "tidy() does not exponentiate; the terms ratio_* are the odds or hazard ratios")
  }
  table <- over_pairs(x, switch(match.arg(component),
    effects = function(pair) effects_of(pair, composite, conf.level, inherits(x, "maxie")),
    tests = tests_of,
    mediators = tidy_mediators,
    weights = function(pair) weights_of(pair, composite)
  ))
  if (!conf.int) {
    return(table[setdiff(names(table), c("conf.low", "conf.high"))])
  }
  if (!is_usual_level(conf.level) && "samples" %in% names(table)) {
    remark_on_intervals(table[table$samples == "new", ], conf.level)
  }
  table
}

glance.maxie <- function(x, ...) {
  over_pairs(x, function(pair) {
    test <- tests_of(pair)[1, ]
    data.frame(
      family = or_na(pair[["family"]], "gaussian"), method = x$method, regime = pair$regime,
      lead = lead_of(pair), test = test$term, p.value = test$p.value, q.value = test$q.value,
      n_mediators = pair$p, rank = pair$rank, n_events = or_na(pair[["events"]], NA_integer_),
      n_clusters = or_na(pair[["clusters"]], NA_integer_),
      n_holdout = or_na(pair[["holdout"]][["n"]], 0L), nobs = pair$n
    )
  })
}
# nolint end
