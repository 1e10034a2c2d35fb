# The arguments of maxie() as they were written. `frame` is the environment of its call.

written <- function(name, frame) do.call(substitute, list(as.name(name), frame))

# The call as update() needs it. What lm takes and maxie does not is refused before it is evaluated,
# since it most often names a column that R would not find.
recorded <- function(call, frame) {
  for (name in intersect(c("weights", "offset"), names(call))) {
    raise("usage", paste0("maxie takes no argument '", name, "': it is not modelled"))
  }
  arguments <- as.list(call)[-1]
  # What came through another function's dots is recorded as ..1, which means nothing later.
  dots <- as.list(substitute(list(...), frame))
  is_passed_on <- function(argument) is.name(argument) && grepl("^[.][.][0-9]+$", argument)
  for (name in setdiff(names(Filter(is_passed_on, arguments)), "")) {
    arguments[name] <- if (name %in% names(dots)) dots[name] else list(written(name, frame))
  }
  names(arguments)[names(arguments) == "formula"] <- "x"
  as.call(c(quote(maxie), arguments[order(names(arguments) != "x")]))
}

# A generic's dots would swallow a misspelt argument.
remark_on_unused <- function(names) {
  for (name in setdiff(names, "")) caution(paste0("the argument '", name, "' is not used"))
}

# clusters = ~person is how sandwich and survey name a column.
as_column_names <- function(given) {
  if (!inherits(given, "formula")) {
    return(given)
  }
  names <- all.vars(given)
  if (length(given) != 2 || !all(all.names(given) %in% c("~", "+", names))) {
    raise("usage", paste0("'", term_name(given), "' must only name columns, as ~person does"))
  }
  names
}

# An argument's value; but a bare name that R cannot find may be a column, as in clusters = person.
value_or_column <- function(name, frame, columns) {
  expression <- written(name, frame)
  if (!is.name(expression) || !as.character(expression) %in% columns) {
    return(as_column_names(frame[[name]]))
  }
  value <- tryCatch(frame[[name]], error = function(e) as.character(expression))
  if (is.function(value)) as.character(expression) else as_column_names(value)
}

# The arguments blocks, split, clusters, time and entry.
grouping_arguments <- function(frame, data) {
  columns <- colnames(if (is_experiment(data)) samples_of(data) else data)
  sapply(role_names[-(1:3)], value_or_column, frame, columns, simplify = FALSE)
}
