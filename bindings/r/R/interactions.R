# Interactions among covariates, as columns that span what lm's would. Main effects go to the
# library as they are, so that it still knows a factor for one.

# The variable that a term is made from, if there is just one; else the term's own name.
source_of <- function(term) {
  variables <- all.vars(term)
  is_indexed <- any(all.names(term) %in% c("$", "@", "[", "[["))
  if (length(variables) == 1 && !is_indexed) variables else term_name(term)
}

# Adjusting for exposure:sex would quietly make every effect that of the first sex alone.
check_only_covariates <- function(terms, members, label) {
  for (part in intersect(c("exposure", "outcome", "mediators"), names(terms))) {
    shared <- intersect(
      vapply(terms$covariates[members], source_of, ""), vapply(terms[[part]], source_of, "")
    )
    if (length(shared) == 0) next
    raise("usage", paste0(
      "'", label, "' is refused: interactions are taken only among the covariates, and '",
      shared[1], "' is in the ", part,
      if (part == "exposure") "; see the options curved and by_level, or fit each subset"
    ))
  }
}

# I(age * bmi) and I(age^2) hide the same from the formula's own structure.
check_covariates_apart <- function(terms) {
  columns <- function(term) {
    if (!any(all.names(term) %in% c("$", "@", "[", "[["))) all.vars(term)
  }
  for (part in c("exposure", "outcome")) {
    own <- unlist(Filter(function(names) length(names) == 1, lapply(terms[[part]], columns)))
    for (term in Filter(is.call, terms$covariates)) {
      for (name in intersect(columns(term), own)) {
        caution(paste0(
          "the covariate '", term_name(term), "' is made from the ", part, " '", name, "', so the ",
          "effects hold it fixed and are not the exposure's whole effects",
          if (part == "exposure") "; see the options curved and by_level"
        ))
      }
    }
  }
}

labels_of <- function(values) {
  labels <- trimws(as.character(values))
  replace(labels, labels %in% "", NA)
}

# The library may merge such labels, or read them as numbers, and the interaction would not follow.
check_tidy_labels <- function(levels, name, is_text, is_exact) {
  is_number <- !is.na(suppressWarnings(as.numeric(levels)))
  alike <- duplicated(tolower(gsub("[[:space:]]+", " ", levels)))
  if (any(alike) && !is_exact) {
    raise("input", paste0(
      "'", name, "' is in an interaction, but spells the level '", levels[alike][1],
      "' in more than one way; recode it, or give exact_levels = TRUE if they differ"
    ))
  }
  if (is_text && any(is_number) && !all(is_number)) {
    raise("input", paste0(
      "'", name, "' is in an interaction, but mixes numbers with '", levels[!is_number][1],
      "'; convert it with as.numeric() or factor()"
    ))
  }
}

# The levels that the chosen samples have, or NULL for numbers.
levels_of <- function(values, name, rows, options) {
  is_declared <- is_named_in(name, options[["categorical"]])
  if (is.matrix(values) || (is.numeric(values) && !is_declared)) {
    return(NULL)
  }
  column_of(name, values) # refuses dates and the like
  levels <- levels(factor(if (is.null(rows)) values else values[rows]))
  levels <- setdiff(labels_of(levels), NA)
  check_tidy_labels(levels, name, is.character(values), isTRUE(options[["exact_levels"]]))
  levels
}

# What is needed to make the same columns for any samples; NULL if no covariates interact.
products_of <- function(terms, values, rows, options) {
  factors <- attr(terms$covariates, "factors")
  if (is.null(factors)) {
    return(NULL)
  }
  is_product <- colSums(factors > 0) > 1
  codes <- lapply(which(is_product), function(k) factors[factors[, k] > 0, k])
  Map(check_only_covariates, list(terms), lapply(codes, names), names(codes))
  members <- unique(unlist(lapply(codes, names)))
  list(
    main = rownames(factors)[rowSums(factors[, !is_product, drop = FALSE]) > 0], codes = codes,
    levels = Map(levels_of, values[members], members, list(rows), list(options))
  )
}

# One variable's columns. By the convention of stats::terms, code 1 leaves out the first level.
member_columns <- function(values, name, levels, code, rows) {
  if (is_labelled(values)) values <- labelled_as_fitted(values, levels)
  if (is.null(levels)) {
    if (!holds_numbers(values)) {
      raise("input", paste0("'", name, "' held numbers in the fit, but now does not"))
    }
    return(lapply(flattened(stats::setNames(list(values), name)), as.double))
  }
  labels <- labels_of(values)
  unseen <- setdiff(if (is.null(rows)) labels else labels[rows], c(levels, NA))
  if (length(unseen) > 0) {
    raise("input", paste0("'", name, "' has the level '", unseen[1], "', which the fit had not"))
  }
  if (code == 1) levels <- levels[-1]
  indicators <- lapply(levels, function(level) as.double(labels == level))
  stats::setNames(indicators, sprintf("%s%s", name, levels))
}

crossed <- function(left, right) {
  i <- rep(seq_along(left), times = length(right))
  j <- rep(seq_along(right), each = length(left))
  stats::setNames(Map(`*`, left[i], right[j]), sprintf("%s:%s", names(left)[i], names(right)[j]))
}

product_columns <- function(codes, values, levels, rows) {
  members <- names(codes)
  columns <- Reduce(crossed, Map(
    member_columns, values[members], members, levels[members], codes, list(rows)
  ))
  # The indicators of every cell add up to the intercept.
  is_every_cell <- all(codes == 2) && all(lengths(levels[members]) > 0)
  if (is_every_cell) columns[-1] else columns
}

# The covariates' values as they are adjusted for: the main effects, and then the products.
with_products <- function(values, products, rows = NULL) {
  if (is.null(products)) {
    return(values)
  }
  as_table(values) # refuses unequal lengths, which a product would recycle
  columns <- lapply(products$codes, product_columns, values, products$levels, rows)
  c(values[products$main], do.call(c, unname(columns)))
}
