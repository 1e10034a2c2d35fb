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

# What the JSON calls a figure, or its form for one SD of the exposure if it has one.
key_of <- function(node, key, per_sd) {
  scaled <- paste0(key, "_per_sd")
  if (per_sd && scaled %in% names(node)) scaled else key
}

# If the total effect may be 0, no bounded interval for a share of it is honest.
proportion_ends <- function(interval, total_interval) {
  total <- ends_of(total_interval)
  if (isTRUE(total[1] <= 0 && total[2] >= 0)) c(-Inf, Inf) else ends_of(interval)
}

# A composite's effects: on new samples if there are any, and else the optimistic ones.
path_rows <- function(pair, composite, wanted) {
  is_held_out <- !is.null(pair[["holdout"]])
  paths <- if (is_held_out) pair$holdout[[composite]] else pair[[composite]]
  samples <- if (is_held_out || !wanted$is_fit) "new" else "training"
  do.call(rbind, lapply(intersect(path_terms, names(paths)), function(term) {
    key <- key_of(paths, term, wanted$per_sd)
    ends <- ends_of(paths[[paste0(key, "_ci")]])
    if (term == "proportion") ends <- proportion_ends(paths[["proportion_ci"]], paths[["total_ci"]])
    if (!is_usual_level(wanted$level)) ends[] <- NA
    p <- if (term %in% names(path_p_values)) paths[[path_p_values[[term]]]]
    effect_row(term, composite, samples, paths[[key]], ends, p = p)
  }))
}

composite_of <- function(pair, composite) {
  composite <- match.arg(composite, c("lead", composites))
  if (composite == "lead") lead_of(pair) else composite
}

effects_of <- function(result, pair, composite, level, per_sd) {
  if (per_sd && is.null(pair[["exposure_sd"]])) {
    raise("usage", "per_sd needs an exposure with more than two values, and a fit by this version")
  }
  wanted <- list(level = level, per_sd = per_sd, is_fit = inherits(result, "maxie"))
  rows <- rbind(net_rows(pair, wanted), path_rows(pair, composite_of(pair, composite), wanted))
  if (is.null(rows)) {
    raise("usage", "there are no effects; give maxie_score() an exposure and an outcome")
  }
  rows
}

why_no_interval <- function(composite, samples, level) {
  if (!is.na(composite) && samples == "training") {
    return(paste(
      "a score has none in the samples that chose its weights; the effect mediated is",
      "net_indirect, and holdout = or maxie_score() judges the score"
    ))
  }
  if (is_usual_level(level)) "the fit has none" else "it is kept only at the level 0.95"
}

remark_on_intervals <- function(rows, level, pair = NULL) {
  lacking <- rows[is.na(rows$conf.low), ]
  reasons <- unlist(Map(why_no_interval, lacking$composite, lacking$samples, list(level)))
  if (!is.null(pair[["net_missing"]])) reasons[lacking$term == "net_indirect"] <- pair$net_missing
  for (reason in unique(reasons)) {
    terms <- unique(lacking$term[reasons == reason])
    caution(paste0("no interval for ", toString(terms), ": ", reason))
  }
}

confint.maxie_result <- function(object, parm, level = 0.95, pair = 1, ..., composite = "lead",
                                 per_sd = FALSE) {
  check_level(level)
  remark_on_unused(names(list(...)))
  pair <- pair_of(object, pair)
  rows <- effects_of(object, pair, composite, level, per_sd)
  # The net effect stays in the table, as do the held-out ones at another level, so that their lack
  # is noticed.
  stays <- rows$term == "net_indirect" | (rows$samples == "new" & !is_usual_level(level))
  terms <- rows$term[!is.na(rows$conf.low) | stays]
  if (length(terms) == 0) terms <- intersect(c("indirect", "direct"), rows$term)
  if (missing(parm)) parm <- terms
  asked <- if (is.numeric(parm)) terms[parm] else parm
  if (!all(asked %in% rows$term)) {
    raise("usage", paste0(
      "parm must be among ", toString(if (is.numeric(parm)) seq_along(terms) else rows$term),
      "; a mediator's weight has no interval"
    ))
  }
  rows <- rows[match(asked, rows$term), ]
  remark_on_intervals(rows, level, pair)
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  matrix(c(rows$conf.low, rows$conf.high), ncol = 2, dimnames = list(asked, paste(percents, "%")))
}

# A pair's tests, in the order in which to quote them. Each is an object with a p, as net is too.
tests_of <- function(pair) {
  is_test <- function(node) is.list(node) && !is.data.frame(node) && "p" %in% names(node)
  tests <- Filter(is_test, pair[setdiff(names(pair), c("net", composites))])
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

tidy_mediators <- function(pair, level) {
  rows <- mediators_of(pair)
  if (!is_usual_level(level)) rows[names(interval_vectors)] <- NA_real_
  brooms <- c(
    mediator = "term", indirect = "estimate", q = "q.value", indirect_low = "conf.low",
    indirect_high = "conf.high"
  )
  is_renamed <- names(rows) %in% names(brooms)
  names(rows)[is_renamed] <- brooms[names(rows)[is_renamed]]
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
                              conf.int = TRUE, conf.level = 0.95, ..., composite = "lead",
                              per_sd = FALSE) {
  check_level(conf.level)
  if (isTRUE(list(...)[["exponentiate"]])) {
    raise("usage", "tidy() does not exponentiate; the terms ratio_* are the odds or hazard ratios")
  }
  # Tables of models pass their own arguments to every tidier, so only near misses are named.
  remark_on_unused(intersect(names(list(...)), c("level", "conf_level", "persd", "per.sd")))
  component <- match.arg(component)
  table <- over_pairs(x, switch(component,
    effects = function(pair) effects_of(x, pair, composite, conf.level, per_sd),
    tests = tests_of,
    mediators = function(pair) tidy_mediators(pair, conf.level),
    weights = function(pair) weights_of(pair, composite)
  ))
  if (!conf.int) {
    return(table[setdiff(names(table), c("conf.low", "conf.high"))])
  }
  if (!is_usual_level(conf.level) && "samples" %in% names(table)) {
    remark_on_intervals(table[table$samples == "new", ], conf.level)
  }
  if (!is_usual_level(conf.level) && component == "mediators") {
    caution("no interval for single mediators: it is kept only at the level 0.95")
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
      n_holdout = or_na(pair[["holdout"]][["n"]], 0L), nobs = pair$n, net_columns(pair)
    )
  })
}
# nolint end
