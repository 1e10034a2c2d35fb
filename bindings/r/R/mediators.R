# What the options fdr, marginal and sparse say of single mediators.

mediator_names <- function(pair) names_or_numbers(rownames(pair$weights), nrow(pair$weights))

# Every mediator's paths, q-value and interval, in the data's order; NULL without the option fdr.
mediator_table <- function(pair, fetch) {
  if (is.null(pair[["fdr"]])) {
    return(NULL)
  }
  column_of <- function(kind) {
    values <- unname(fetch(kind)[, 1])
    replace(values, is.nan(values), NA)
  }
  columns <- lapply(path_vectors, column_of)
  further <- c(interval_vectors, if (!is.null(pair[["marginal"]])) marginal_vectors)
  # By the library's count, since a q that equals the level may round to either side of it.
  selected <- rank(-columns$neg_log10_q, ties.method = "first") <= pair$fdr$discoveries
  data.frame(mediator = mediator_names(pair), columns, selected, lapply(further, column_of))
}

mediators_of <- function(pair) {
  if (is.null(pair[["mediators"]])) {
    raise("usage", "single mediators were not tested; fit with fdr = 0.05")
  }
  pair[["mediators"]]
}

# The discoveries of every pair, the strongest first; NULL without the option fdr.
discoveries_of <- function(fit) {
  if (is.null(fit$results[[1]][["mediators"]])) {
    return(NULL)
  }
  over_pairs(fit, function(pair) {
    found <- pair$mediators[pair$mediators$selected, ]
    hidden <- c("neg_log10_q", "selected", names(marginal_vectors))
    found[order(-found$neg_log10_q), setdiff(names(found), hidden)]
  })
}

# The mediators of one of the JSON's lists, for every pair; NULL if the fit has no such list.
listed_mediators <- function(fit, list_of) {
  if (is.null(list_of(fit$results[[1]]))) {
    return(NULL)
  }
  over_pairs(fit, function(pair) {
    listed <- list_of(pair)
    keys <- setdiff(names(path_vectors), "neg_log10_q")
    figures <- function(key) vapply(listed, function(each) or_na(each[[key]]), 0)
    ends <- vapply(listed, function(each) ends_of(each[["indirect_ci"]]), c(0, 0))
    data.frame(
      mediator = vapply(listed, `[[`, "", "mediator"), sapply(keys, figures, simplify = FALSE),
      indirect_low = ends[1, ], indirect_high = ends[2, ]
    )
  })
}

# A sparse model scores with its panel alone, so new samples need only the terms that make it.
recipe_of_panel <- function(recipe, values, fit) {
  if (is.null(recipe) || length(values) == 1 || is.null(fit$results[[1]][["chosen_share"]])) {
    return(recipe)
  }
  in_panel <- function(pair) mediator_names(pair)[rowSums(pair$weights != 0, na.rm = TRUE) > 0]
  panel <- unlist(lapply(fit$results, in_panel))
  is_needed <- function(k) any(names(flattened(values[k])) %in% panel)
  recipe$calls <- recipe$calls[vapply(seq_along(values), is_needed, NA)]
  recipe$inputs <- intersect(recipe$inputs, unlist(lapply(recipe$calls, all.vars)))
  recipe$refused <- intersect(recipe$refused, names(recipe$calls))
  # A matrix that is left alone must still give its columns its name.
  recipe$is_table <- TRUE
  recipe
}
