# Bioconductor's containers, which have features in rows and a table that describes the samples.

is_experiment <- function(x) isS4(x) && inherits(x, c("SummarizedExperiment", "eSet"))

samples_of <- function(x) {
  as_plain_table(if (inherits(x, "eSet")) Biobase::pData(x) else SummarizedExperiment::colData(x))
}

# The name of the assay that is asked for, or its number if assays have no names.
chosen_assay <- function(assay, names, count, usual) {
  if (count == 0) raise("input", "the experiment has no assay")
  if (is.null(assay)) {
    assay <- if (is.null(usual)) 1L else usual
    if (count > 1 && is.null(usual)) {
      caution(paste0(
        "took the first of ", count, " assays (", toString(names_or_numbers(names, count)),
        "); choose one with the argument assay"
      ))
    }
  }
  known <- if (is.numeric(assay)) seq_len(count) else names
  if (length(assay) != 1 || !assay %in% known) {
    raise("usage", paste0(
      "the experiment has no assay '", toString(assay), "'; it has ",
      toString(names_or_numbers(names, count)), ". Choose with the argument assay"
    ))
  }
  if (is.numeric(assay) && isTRUE(nzchar(names[assay]))) names[assay] else assay
}

# An experiment's `features`, with samples in rows, its table of `samples`, and the `assay` that was
# taken. NULL for any other data.
experiment_of <- function(x, assay) {
  if (!is_experiment(x)) {
    if (!is.null(assay)) raise("usage", "assay needs a SummarizedExperiment or an ExpressionSet")
    return(NULL)
  }
  if (inherits(x, "eSet")) {
    names <- Biobase::assayDataElementNames(x)
    assay <- chosen_assay(assay, names, length(names), if ("exprs" %in% names) "exprs")
    values <- Biobase::assayDataElement(x, assay)
  } else {
    count <- length(SummarizedExperiment::assays(x, withDimnames = FALSE))
    assay <- chosen_assay(assay, SummarizedExperiment::assayNames(x), count, NULL)
    values <- SummarizedExperiment::assay(x, assay)
  }
  features <- if (length(dim(values)) == 2) t(as.matrix(values))
  if (!holds_numbers(features)) {
    raise("input", paste0("the assay '", assay, "' is no matrix of numbers"))
  }
  # Biobase lets pData be sorted apart from the assay.
  samples <- samples_of(x)
  check_order(rownames(samples), "the table of samples", rownames(features), "the assay's columns")
  list(features = features, samples = samples, assay = assay)
}

# Those of some names that only a feature has.
feature_names <- function(experiment, names) {
  setdiff(intersect(names, colnames(experiment$features)), names(experiment$samples))
}

# The table of samples, with the features of those names as further columns.
samples_with <- function(experiment, names) {
  names <- feature_names(experiment, names)
  every <- colnames(experiment$features)
  repeated <- intersect(names, every[duplicated(every)])
  if (length(repeated) > 0) {
    raise("input", paste0("several features are named '", repeated[1], "'"))
  }
  features <- matrix_columns(unname(experiment$features[, names, drop = FALSE]), names)
  table <- as_table(c(as.list(experiment$samples), features), rownames(experiment$features))
  if (length(table) == 0) experiment$samples else table
}

features_without <- function(experiment, names) {
  is_named <- colnames(experiment$features) %in% names
  if (any(is_named)) experiment$features[, !is_named, drop = FALSE] else experiment$features
}

# As formula_sources. Here a dot stands for the features, and never for what describes the samples.
experiment_sources <- function(parts, experiment) {
  features <- colnames(experiment$features)
  used <- unlist(lapply(parts[names(parts) != "mediators"], all.vars))
  taken <- feature_names(experiment, used)
  subtracted <- subtracted_from_dot(parts$mediators)
  if (!is.null(subtracted)) {
    check_subtracted(subtracted, c(features, names(experiment$samples)))
    mediators <- features_without(experiment, c(taken, subtracted))
    return(list(data = samples_with(experiment, used), mediators = mediators))
  }
  named <- all.vars(parts$mediators)
  if ("." %in% named) named <- union(named, setdiff(features, taken))
  for (name in intersect(intersect(named, features), names(experiment$samples))) {
    raise("input", paste0("'", name, "' is both a feature and a column of the samples; rename one"))
  }
  data <- samples_with(experiment, c(used, named))
  list(data = data, others = data[intersect(named, names(data))])
}

# The values of a role that names columns of the samples.
named_values <- function(given, role, samples) {
  meant <- lapply(given, names_meant, names(samples))
  if (any(lengths(meant) == 0)) {
    raise("usage", paste0(
      role, ": the experiment has no '", given[lengths(meant) == 0][1], "'; its samples have ",
      if (length(samples) > 0) toString(names(samples), width = 200) else "no columns"
    ))
  }
  values <- as.list(samples)[unlist(meant)]
  asked <- rep(given, lengths(meant))
  chooses_level <- asked != names(values) & startsWith(asked, paste0(names(values), "="))
  if (!any(chooses_level)) {
    return(as_table(values))
  }
  stats::setNames(values, ifelse(chooses_level, asked, names(values)))
}

# The mediators `x`, the `roles` and the `options` as load_data takes them.
plain_inputs <- function(x, roles, options, experiment) {
  roles <- lapply(lapply(roles, as_column_names), as_plain_table)
  if (is.null(experiment)) {
    return(list(x = as_plain_table(x), roles = roles, options = options))
  }
  by_name <- vapply(roles, are_columns, NA, experiment$samples)
  requests <- unlist(roles[by_name], use.names = FALSE)
  taken <- feature_names(experiment, c(requests, sub("=.*", "", requests)))
  samples <- samples_with(experiment, taken)
  roles[by_name] <- Map(named_values, roles[by_name], names(roles)[by_name], list(samples))
  # An assay is a table of measurements, whose gaps are filled as a file's are.
  options <- with_defaults(options, missing = "fill")
  about <- without_columns(samples, all_names_meant(requests, names(samples)))
  list(x = features_without(experiment, taken), roles = roles, options = options, about = about)
}
