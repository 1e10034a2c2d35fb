# The columns that haven reads from SPSS, Stata and SAS, by the library's rules for those files.
# Only their attributes are used, so haven need not be installed.

is_labelled <- function(values) inherits(values, "haven_labelled")

which_labelled <- function(columns) which(vapply(columns, is_labelled, NA))

# The bare values, with NA for those that are declared missing.
codes_of <- function(values) {
  codes <- as.vector(unclass(values))
  range <- attr(values, "na_range", exact = TRUE)
  is_missing <- codes %in% attr(values, "na_values", exact = TRUE)
  if (!is.null(range)) is_missing <- is_missing | (codes >= range[1] & codes <= range[2])
  replace(codes, which(is_missing), NA)
}

value_labels <- function(values) {
  labels <- attr(values, "labels", exact = TRUE)
  sort(labels[!is.na(labels)])
}

# Declared missing values must be gaps before a formula computes with them.
with_declared_gaps <- function(values) {
  kept <- attributes(values)
  # Without haven's methods, those of vctrs would refuse all arithmetic.
  if (!isNamespaceLoaded("haven")) kept$class <- "haven_labelled"
  `attributes<-`(codes_of(values), kept)
}

occurring_codes <- function(values) sort(unique(codes_of(values)))

is_fully_labelled <- function(values) {
  codes <- occurring_codes(values)
  length(codes) > 0 && all(codes %in% value_labels(values))
}

# A factor of the labels, in the order of their codes. A code without a label stands for itself.
labelled_factor <- function(values) {
  labels <- value_labels(values)
  codes <- occurring_codes(values)
  names <- as.character(names(labels))[match(codes, labels)]
  folded <- tolower(names(labels))
  is_shared <- tolower(names) %in% folded[duplicated(folded)]
  names[is_shared] <- sprintf("%s (%s)", names, codes)[is_shared]
  factor(codes_of(values), codes, ifelse(is.na(names), codes, names))
}

# Of two levels the second is coded 1, and surveys often write 1 for yes and 2 for no.
with_case_second <- function(levels, codes) {
  means_one <- tolower(levels(levels)) %in% c("yes", "true", "case")
  is_reversed <- identical(means_one, c(TRUE, FALSE)) && !all(codes %in% 0:1)
  if (is_reversed) factor(levels, rev(levels(levels))) else levels
}

# A label among numbers often marks a code, such as 99 for "refused", that nobody declared missing.
codes_with_remark <- function(values, name) {
  labels <- value_labels(values)
  labels <- labels[labels %in% codes_of(values)]
  if (length(labels) > 0) {
    caution(paste0(
      "'", name, "' is used by its values, and not by its labels (",
      toString(paste(labels, "=", names(labels)), width = 200), "); name it in the option numeric ",
      "if that is meant, or else recode it"
    ))
  }
  codes_of(values)
}

# `asked` has the levels that were requested, as in "status=2".
labelled_path_end <- function(values, name, asked) {
  if (length(asked) > 0) {
    is_code <- all(asked %in% codes_of(values)) && !any(asked %in% names(value_labels(values)))
    return(if (is_code) codes_of(values) else labelled_factor(values))
  }
  codes <- occurring_codes(values)
  if (length(codes) > 2 || !is_fully_labelled(values)) {
    return(codes_with_remark(values, name))
  }
  with_case_second(labelled_factor(values), codes)
}

# Labels or codes, whichever gives the `levels` of a fit; those of numbers are NULL.
labelled_as_fitted <- function(values, levels) {
  labelled <- labelled_factor(values)
  if (any(levels(labelled) %in% levels)) labelled else codes_of(values)
}

# A labelled column as numbers or a factor. `fitted` has the levels of a model's covariates.
labelled_variable <- function(values, name, role, options, asked = NULL, fitted = NULL) {
  if (name %in% names(fitted)) {
    return(labelled_as_fitted(values, fitted[[name]]))
  }
  needs_no_labels <- role %in% c("time", "entry", "clusters", "blocks")
  if (needs_no_labels || is_named_in(name, options[["numeric"]])) {
    return(codes_of(values))
  }
  if (role %in% c("exposure", "outcome") || length(asked) > 0) {
    return(labelled_path_end(values, name, asked))
  }
  if (is_fully_labelled(values) || is_named_in(name, options[["categorical"]])) {
    return(labelled_factor(values))
  }
  codes_with_remark(values, name)
}

levels_asked <- function(name, requests) {
  substring(requests[startsWith(requests, paste0(name, "="))], nchar(name) + 2)
}

# A role that is given as values, without labelled columns.
unlabelled_role <- function(given, role, options, fitted = NULL) {
  if (is_labelled(given)) {
    return(labelled_variable(given, role, role, options, fitted = fitted))
  }
  for (k in if (is.list(given)) which_labelled(given)) {
    request <- names_or_numbers(names(given), length(given), role)[k]
    name <- if (is.data.frame(given) || role == "covariates") request else sub("=.*", "", request)
    asked <- levels_asked(name, request)
    given[[k]] <- labelled_variable(given[[k]], name, role, options, asked, fitted)
  }
  given
}

# A labelled column without a role, or NULL if it holds categories and so is no mediator.
labelled_mediator <- function(values, name, options) {
  asked <- levels_asked(name, where_requests(options))
  if (length(asked) > 0) {
    return(labelled_path_end(values, name, asked))
  }
  is_asked_for <- is_named_in(name, c(options[["numeric"]], options[["mediators"]]))
  is_unused <- is_named_in(name, c(options[["exclude"]], options[["id"]])) ||
    !is.null(options[["mediators"]])
  if (is_asked_for || is_unused) {
    return(codes_of(values))
  }
  if (!is_fully_labelled(values)) codes_with_remark(values, name)
}

# The mediators `x` and the `roles`, without labelled columns. `fitted` is a list when scoring.
unlabelled <- function(x, roles, options, fitted = NULL) {
  by_name <- Filter(function(given) are_columns(given, x), roles)
  roles <- Map(unlabelled_role, roles, names(roles), list(options), list(fitted))
  labelled <- if (is.data.frame(x)) which_labelled(x)
  if (length(labelled) == 0) {
    return(list(x = x, roles = roles))
  }
  columns <- as.list(x)
  columns[labelled] <- Map(function(values, name) {
    for (role in names(by_name)) {
      if (length(all_names_meant(tolower(by_name[[role]]), tolower(name))) == 0) next
      asked <- levels_asked(name, by_name[[role]])
      return(labelled_variable(values, name, role, options, asked, fitted))
    }
    if (!is.null(fitted) && !is_named_in(name, where_requests(options))) {
      return(labelled_as_fitted(values, fitted[[name]]))
    }
    labelled_mediator(values, name, options)
  }, columns[labelled], names(x)[labelled])
  is_aside <- vapply(columns, is.null, NA)
  if (any(is_aside)) {
    caution(paste0(
      "set aside the columns whose values all have labels (",
      toString(names(x)[is_aside], width = 200), "); the option numeric makes them mediators"
    ))
  }
  list(x = as_table(columns[!is_aside], sample_names(x)), roles = roles)
}
