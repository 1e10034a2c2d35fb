# What the options fdr and sparse say of single mediators.

mediator_names <- function(pair) names_or_numbers(rownames(pair$weights), nrow(pair$weights))

# Every mediator's paths and q-value, in the data's order; NULL without the option fdr.
mediator_table <- function(pair, fetch) {
  if (is.null(pair[["fdr"]])) {
    return(NULL)
  }
  columns <- lapply(path_vectors, function(kind) {
    values <- unname(fetch(kind)[, 1])
    replace(values, is.nan(values), NA)
  })
  # By the library's count, since a q that equals the level may round to either side of it.
  selected <- rank(-columns$neg_log10_q, ties.method = "first") <= pair$fdr$discoveries
  data.frame(mediator = mediator_names(pair), columns, selected)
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
    found[order(-found$neg_log10_q), setdiff(names(found), c("neg_log10_q", "selected"))]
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
