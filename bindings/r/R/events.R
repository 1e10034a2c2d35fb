# R's ways of asking for a logistic or Cox model, as the library's options and roles.

# A family may be given as glm takes it. The library judges any other name.
family_name <- function(family) {
  if (is.function(family)) family <- family()
  if (!inherits(family, "family")) {
    return(family)
  }
  if (!paste(family$family, family$link) %in% c("gaussian identity", "binomial logit")) {
    raise("usage", paste0(
      "the family ", family$family, " with the ", family$link, " link is not modelled; use ",
      "gaussian with the identity link, binomial with the logit link, or a Surv() outcome"
    ))
  }
  family$family
}

is_surv <- function(values) inherits(values, c("Surv", "Surv2"))

# The outcomes' names, if any of them is that of a Surv column of x.
surv_columns <- function(outcome, x) {
  if (!is.data.frame(x) || !are_columns(outcome, x) || !all(outcome %in% names(x))) {
    return(NULL)
  }
  if (any(vapply(x[outcome], is_surv, NA))) outcome
}

check_censoring <- function(values, name) {
  type <- if (inherits(values, "Surv")) attr(values, "type") else "mright"
  if (type %in% c("right", "counting")) {
    return(type)
  }
  reason <- if (type %in% c("mright", "mcounting")) {
    "has several states, but a Cox model has one event; name it, as in status == \"dead\""
  } else {
    paste0("is ", type, "-censored, but a Cox model takes only right-censored times")
  }
  raise("usage", paste0("'", name, "' ", reason))
}

# A Surv's event, time and entry, each as a named list of one vector. The entry may be NULL.
surv_parts <- function(values, name) {
  labels <- c(outcome = name, time = paste0(name, ".time"), entry = paste0(name, ".entry"))
  written <- attr(values, "maxie_labels")
  labels[names(written)] <- written
  columns <- rev(matrix_columns(values, NULL))
  parts <- Map(stats::setNames, lapply(columns, list), labels[seq_along(columns)])
  stats::setNames(parts, names(labels)[seq_along(columns)])
}

# The roles, with a Surv outcome taken apart.
with_times <- function(roles) {
  given <- if (is.list(roles$outcome)) as.list(roles$outcome) else list(outcome = roles$outcome)
  timed <- vapply(given, is_surv, NA)
  if (!any(timed)) {
    return(roles)
  }
  if (!all(timed)) raise("usage", "either every outcome is a Surv or none is; fit them separately")
  if (any(c("time", "entry") %in% names(roles))) {
    raise("usage", "a Surv outcome has its own times, so leave out time and entry")
  }
  names(given) <- names_or_numbers(names(given), length(given), "outcome")
  if (length(unique(Map(check_censoring, given, names(given)))) > 1) {
    raise("usage", "either every Surv has an entry time or none has; fit them separately")
  }
  parts <- unname(Map(surv_parts, given, names(given)))
  for (role in names(parts[[1]])) {
    columns <- do.call(c, lapply(parts, `[[`, role))
    if (role == "outcome" && anyDuplicated(names(columns))) names(columns) <- names(given)
    if (role != "outcome" && length(unique(columns)) == 1) columns <- columns[1]
    roles[[role]] <- as_table(columns)
  }
  roles
}

# The name of the function that a term calls, without its package; or "".
called <- function(term) if (is.call(term)) sub("^.*::", "", term_name(term[[1]])) else ""

# Notes on a Surv what the formula calls its event, time and entry.
with_labels <- function(values, term) {
  if (!is_surv(values) || called(term) != "Surv") {
    return(values)
  }
  arguments <- as.list(match.call(survival::Surv, term))
  written <- vapply(arguments[intersect(c("event", "time2", "time"), names(arguments))],
    term_name, ""
  )
  if (length(written) == ncol(values) && !anyDuplicated(written)) {
    names(written) <- c("outcome", "time", "entry")[seq_along(written)]
    attr(values, "maxie_labels") <- written
  }
  values
}

# cbind() makes plain numbers of a Surv, whose times would then pass for outcomes.
outcome_values <- function(terms, data, env) {
  for (term in Filter(function(term) called(term) == "cbind", terms)) {
    if (any(vapply(as.list(term)[-1], function(part) is_surv(quietly(part, data, env)), NA))) {
      raise("usage", "write several survival outcomes as Surv(...) + Surv(...), not with cbind()")
    }
  }
  Map(with_labels, term_values(terms, data, env), terms)
}

# What coxph gives a meaning of its own would be an ordinary covariate here.
check_specials <- function(terms) {
  reasons <- c(
    strata = "there is one baseline for all samples; adjust for it as a covariate",
    cluster = "give it as the argument clusters",
    tt = "effects that change with time are not modelled",
    frailty = "random effects are not modelled; see the argument clusters",
    pspline = "covariates are not penalised; use splines::ns()"
  )
  for (term in Filter(is.call, terms)) {
    reason <- reasons[called(term)]
    if (!is.na(reason)) raise("usage", paste0("'", term_name(term), "' is refused: ", reason))
  }
}

# Release 0.1 fitted these in a linear model, so they are not refused there.
remark_on_specials <- function(terms) {
  for (term in Filter(function(term) called(term) %in% c("cluster", "frailty"), terms)) {
    caution(paste0(
      "'", term_name(term), "' is fitted as an ordinary variable; for samples that are not ",
      "independent, give the argument clusters"
    ))
  }
}
