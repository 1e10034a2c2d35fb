# Fitting again with a changed formula or changed arguments.

formula.maxie <- function(x, ...) {
  if (is.null(x[["formula"]])) raise("usage", "this fit was not made from a formula")
  x[["formula"]]
}

has_dot <- function(part) "." %in% all.vars(part)

# Brackets are added only where they change the meaning, so that ". - a" stays as it was written.
with_dot_as <- function(new, old) {
  if (is_dot(new)) {
    return(old)
  }
  if (is_call_to(new, c("+", "-")) && length(new) == 3) {
    new[[2]] <- with_dot_as(new[[2]], old)
    new[[3]] <- do.call(substitute, list(new[[3]], list(. = call("(", old))))
    return(new)
  }
  do.call(substitute, list(new, list(. = if (is.call(old)) call("(", old) else old)))
}

updated_part <- function(old, new) {
  if (is.null(new) || is_dot(new)) {
    return(old)
  }
  if (is.null(old)) old <- 1
  part <- with_dot_as(new, old)
  if (has_dot(part)) {
    return(part)
  }
  stats::formula(stats::terms(stats::as.formula(call("~", part)), simplify = TRUE))[[2]]
}

# A right side without bars, as in ". ~ . + sex", is read as lm's users mean it: for the covariates.
as_three_parts <- function(side, old) {
  parts <- between_bars(side)
  if (length(parts) > 3) raise("usage", "write the update as . ~ . | . | .")
  if (length(parts) > 1 || is_dot(side)) {
    return(parts)
  }
  elsewhere <- setdiff(unlist(lapply(old, all.vars)), c(".", all.vars(old$covariates)))
  is_idle <- identical(updated_part(old$covariates, side), updated_part(old$covariates, quote((.))))
  if (!has_dot(side) || is_idle || any(all.vars(side) %in% elsewhere)) {
    raise("usage", paste0(
      "say which part '", term_name(side), "' changes: write . ~ exposure | mediators | ",
      "covariates, with a dot for what stays"
    ))
  }
  list(quote(.), quote(.), side)
}

# A column that leaves the formula must not fall to the mediators' dot.
without_former_roles <- function(parts, old, columns) {
  former <- unlist(lapply(old[names(old) != "mediators"], all.vars))
  freed <- setdiff(intersect(former, columns), unlist(lapply(parts, all.vars)))
  Reduce(function(part, name) call("-", part, as.name(name)), freed, parts$mediators)
}

updated_formula <- function(formula, change, columns) {
  old <- formula_parts(formula)
  change <- stats::as.formula(change)
  right <- as_three_parts(change[[length(change)]], old)[1:3]
  parts <- list(
    outcome = if (length(change) == 3) with_dot_as(change[[2]], old$outcome) else old$outcome,
    exposure = updated_part(old$exposure, right[[1]]),
    mediators = updated_part(old$mediators, right[[2]]),
    covariates = updated_part(old$covariates, right[[3]])
  )
  if (has_dot(parts$mediators)) parts$mediators <- without_former_roles(parts, old, columns)
  sides <- Filter(function(part) !is.null(part) && !identical(part, 1), parts[-1])
  if (!all(c("exposure", "mediators") %in% names(sides))) {
    raise("usage", "the update leaves no exposure, or no mediators")
  }
  side <- Reduce(function(left, right) call("|", left, right), sides)
  stats::as.formula(call("~", parts$outcome, side), environment(formula))
}

# Release 0.1 kept no call. The result shows some of its options, but not the data's name.
call_of_old_fit <- function(fit, changes) {
  if (is.null(fit[["formula"]]) || is.null(changes[["data"]])) {
    raise("usage", paste(
      "this fit does not record its call, since maxie 0.1 saved it or it pools summaries; fit",
      "again, or if it has a formula give update() the argument data"
    ))
  }
  caution(paste(
    "maxie 0.1 did not record this fit's call, so only its formula, method, standardize, df and",
    "seed are carried over; give holdout and any other options again"
  ))
  call <- call("maxie", x = fit$formula, method = fit$method, standardize = fit$standardize)
  if (fit$df_rule != "exact") call$df <- fit$df_rule
  call
}

# With a data frame, a column that loses its role is one of "all the others".
remark_on_new_mediators <- function(old, new) {
  gained <- setdiff(rownames(coef(new)), rownames(coef(old)))
  if (length(gained) > 0) {
    caution(paste0(
      "the update made mediators of ", toString(sQuote(gained, FALSE), width = 200),
      ", which have no other role; exclude them if that is not meant"
    ))
  }
}

# As in lm, the call is evaluated anew, and a loop's variable may have moved on since the fit.
remark_on_new_samples <- function(old, new) {
  if (!is.null(old[["rows_given"]]) && !identical(old$rows_given, new$rows_given)) {
    caution(paste(
      "the update has other samples than the fit, since what its data or subset name has changed;",
      "give update() those arguments"
    ))
  }
}

# The generic's methods all call it formula., with the dot.
update.maxie <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0 && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    raise("usage", "every changed argument needs a name")
  }
  env <- parent.frame()
  call <- if (is.null(object[["call"]])) call_of_old_fit(object, changes) else object[["call"]]
  # The same seed holds out the same samples, so that the two fits can be compared.
  if (is.null(call[["seed"]])) call$seed <- object[["seed"]]
  if (!is.null(object[["formula"]])) call$x <- object[["formula"]]
  arguments <- as.list(call)
  arguments[names(changes)] <- changes
  call <- as.call(Filter(Negate(is.null), arguments))
  if (!missing(formula.)) {
    # An argument is evaluated when it is first used, so the data are looked at only for a dot.
    call$x <- updated_formula(formula(object), formula., column_names(eval(call[["data"]], env)))
  }
  # The first argument chooses the method, and needs no name.
  names(call)[2] <- ""
  if (!evaluate) {
    return(call)
  }
  call[[1]] <- quote(maxie::maxie)
  fit <- eval(call, env)
  asks_for_others <- any(c("x", "data", "assay", "mediators", "exclude") %in% names(changes))
  if (missing(formula.) && !asks_for_others) remark_on_new_mediators(object, fit)
  if (!any(c("x", "data", "subset") %in% names(changes))) remark_on_new_samples(object, fit)
  fit
}

column_names <- function(data) if (is_experiment(data)) rownames(data) else colnames(data)
