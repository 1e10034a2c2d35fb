# Showing how data would be read, without a fit.

# An inspection shows dates and lists that have no role as the text that R makes of them.
describable <- function(x, roles) {
  if (!is.data.frame(x)) {
    return(x)
  }
  is_plain <- function(values) holds_numbers(values) || is.character(values) || is.factor(values)
  others <- !vapply(x, is_plain, NA) & !names(x) %in% unlist(Filter(is.character, roles))
  for (j in which(others)) x[[j]] <- as.character(x[[j]])
  x
}

inspection <- function(x, roles, options, assay) {
  inputs <- plain_inputs(x, roles, options, experiment_of(x, assay))
  if (!is_file(x)) {
    options <- c(inputs$options, describe_all = TRUE)
    x <- describable(inputs$x, inputs$roles)
    return(run("inspect", load_data("inspect", x, inputs$roles, options, about = inputs$about)))
  }
  configure_for_file("inspect", inputs$roles, options)
  run("inspect", path = x)
}

maxie_inspect <- function(x, exposure = NULL, outcome = NULL, covariates = NULL, ...,
                          clusters = NULL, blocks = NULL, split = NULL, time = NULL, entry = NULL,
                          assay = NULL) {
  roles <- list(exposure = exposure, outcome = outcome, covariates = covariates)
  roles <- c(roles, grouping_arguments(environment(), x))
  # Here the notes are what was asked for, so they are printed with the rest and do not warn.
  notes <- character()
  keep <- function(note) {
    notes <<- c(notes, conditionMessage(note))
    invokeRestart("muffleWarning")
  }
  result <- withCallingHandlers(inspection(x, roles, list(...), assay), maxie_warning = keep)
  result$warnings <- as.list(notes)
  result$text <- paste(c(result$text, sprintf("Note: %s\n", notes)), collapse = "")
  result
}
