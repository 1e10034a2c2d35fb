# Showing how data would be read, without a fit.

# A fit refuses a frame's text that has no role. An inspection says so, and goes on without it.
without_stray_text <- function(frame) {
  if (!frame$is_table) {
    return(frame)
  }
  is_text <- !vapply(frame$columns, holds_numbers, NA)
  as_numbers <- frame
  as_numbers$columns[is_text] <- list(0)
  plan <- planned(as_numbers, NULL)
  .Call(C_drop, plan$handle)
  stray <- intersect(plan$mediator, which(is_text))
  if (length(stray) == 0) {
    return(frame)
  }
  caution(paste0(
    "a fit would refuse the columns that hold no numbers and have no role (",
    toString(frame$headings[stray], width = 200), "); give them roles, or exclude them"
  ))
  frame$columns <- frame$columns[-stray]
  frame$headings <- frame$headings[-stray]
  frame$width <- length(frame$columns)
  frame
}

inspection <- function(x, roles, options, assay) {
  inputs <- plain_inputs(x, roles, options, experiment_of(x, assay))
  if (!is_file(x)) {
    return(run("inspect", load_data("inspect", inputs$x, inputs$roles, inputs$options)))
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
