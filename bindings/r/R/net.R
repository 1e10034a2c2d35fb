# The net effects, which need no weights, as rows of the tables in tidy.R.

net_parts <- c("indirect", "direct", "total")

# The library's 95% interval is a t interval, which need not be a multiple of the standard error
# beside it, so another level stretches the interval itself. A fit by release 0.2 gives no
# degrees of freedom; they were one fewer than its clusters, or infinite.
ends_at_level <- function(estimate, ends, pair, level) {
  if (is_usual_level(level)) {
    return(ends)
  }
  df <- or_na(pair[["total"]][["df"]], max(or_na(pair[["clusters"]], Inf) - 1, 1))
  estimate + (ends - estimate) * stats::qt((1 + level) / 2, df) / stats::qt(0.975, df)
}

net_row <- function(term, ...) effect_row(term, NA_character_, "training", ...)

slope_row <- function(term, estimate, interval, pair, wanted, error = NULL, p = NULL) {
  if (is.null(estimate)) {
    return(NULL)
  }
  unit <- if (wanted$per_sd) pair$exposure_sd else 1
  ends <- ends_at_level(estimate, ends_of(interval), pair, wanted$level)
  net_row(term, unit * estimate, unit * ends, unit * or_na(error), p)
}

proportion_row <- function(pair, level) {
  ends <- proportion_ends(pair[["net"]][["proportion_ci"]], pair[["total"]][["ci"]])
  if (!is_usual_level(level)) ends[] <- NA
  if (!is.null(pair[["net"]][["proportion"]])) net_row("net_proportion", pair$net$proportion, ends)
}

# An event's ratios or risk differences; `to` and `from` lead to the scale of the t interval.
event_rows <- function(prefix, pair, level, to = identity, from = identity) {
  net <- pair[["net"]]
  do.call(rbind, lapply(intersect(paste0(prefix, net_parts), names(net)), function(key) {
    ends <- ends_of(net[[paste0(key, "_ci")]])
    ends <- from(ends_at_level(to(or_na(net[[key]])), to(ends), pair, level))
    net_row(paste0("net_", key), net[[key]], ends, p = if (key == "ratio_indirect") net[["p"]])
  }))
}

# A net effect that is missing for a reason keeps its row, so that its lack is noticed.
net_rows <- function(pair, wanted) {
  net <- pair[["net"]]
  total <- pair[["total"]]
  indirect <- if (is.null(pair[["net_missing"]])) net[["indirect"]] else NA_real_
  rbind(
    slope_row("net_indirect", indirect, net[["ci"]], pair, wanted, net[["se"]], net[["p"]]),
    proportion_row(pair, wanted$level),
    slope_row("total_effect", total[["effect"]], total[["ci"]], pair, wanted, total[["se"]]),
    slope_row("net_direct", net[["direct"]], net[["direct_ci"]], pair, wanted),
    event_rows("ratio_", pair, wanted$level, log, exp),
    event_rows("natural_", pair, wanted$level)
  )
}

why_no_net <- function(pairs) {
  sprintf("there is no net effect: %s", unique(unlist(lapply(pairs, `[[`, "net_missing"))))
}

# For summary; NULL for a fit by a release that had none of these effects for its family.
net_table <- function(fit) {
  rows_of <- function(pair) {
    rows <- net_rows(pair, list(level = 0.95, per_sd = FALSE))
    rows[c("term", "estimate", "conf.low", "conf.high", "p.value")]
  }
  fit$results <- Filter(function(pair) !is.null(rows_of(pair)), fit$results)
  if (length(fit$results) > 0) over_pairs(fit, rows_of)
}

# For glance, whose columns are the same for every fit.
net_columns <- function(pair) {
  net <- pair[["net"]]
  ends <- ends_of(net[["ci"]])
  data.frame(
    net_indirect = or_na(net[["indirect"]]), net_low = ends[1], net_high = ends[2],
    net_p = or_na(net[["p"]]), net_direct = or_na(net[["direct"]]),
    total_effect = or_na(pair[["total"]][["effect"]]), net_proportion = or_na(net[["proportion"]])
  )
}
