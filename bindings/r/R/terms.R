# The terms of a formula, fixed by the training samples so that new ones are transformed alike.

term_name <- function(term) {
  paste(deparse(term, width.cutoff = 500L, backtick = is.call(term)), collapse = " ")
}

# The expressions in one part of a formula, by name. If some interact, the attribute "factors" has
# the table of that name from stats::terms.
part_terms <- function(part, data, env, may_interact = FALSE) {
  terms <- stats::terms(stats::as.formula(call("~", part), env), data = data, simplify = TRUE)
  if (!is.null(attr(terms, "offset"))) raise("usage", "the formula takes no offsets")
  if (attr(terms, "intercept") == 0) caution("every model has an intercept, despite '0' or '- 1'")
  products <- attr(terms, "term.labels")[attr(terms, "order") > 1]
  if (length(products) > 0 && !may_interact) {
    raise("usage", paste0(
      "'", products[1], "' is refused: the formula takes interactions only among the covariates"
    ))
  }
  # Reading the simplified formula again forgets the terms that were subtracted.
  terms <- stats::terms(stats::formula(terms))
  expressions <- as.list(attr(terms, "variables"))[-1]
  names(expressions) <- vapply(expressions, term_name, "")
  if (length(products) > 0) {
    attr(expressions, "factors") <- `rownames<-`(attr(terms, "factors"), names(expressions))
  }
  expressions
}

# lme4 writes a random effect as (1 | site). Between two conditions, the bar is R's "or".
check_no_random_effect <- function(part, data, env) {
  while (is_call_to(part, c("+", "-", "*", ":", "/", "|", "^"))) {
    if (length(part) == 3) check_no_random_effect(part[[3]], data, env)
    part <- part[[2]]
  }
  if (!is_call_to(part, "(")) {
    return(invisible())
  }
  inner <- part[[2]]
  if (!is_call_to(inner, c("|", "||"))) {
    return(check_no_random_effect(inner, data, env))
  }
  is_condition <- function(side) {
    values <- quietly(side, data, env)
    holds_numbers(values) && length(values) > 1 && all(values %in% c(0, 1, NA))
  }
  if (is_condition(inner[[2]]) && is_condition(inner[[3]])) {
    return(invisible())
  }
  group <- c(all.vars(inner[[3]]), "group")[1]
  raise("usage", paste0(
    "'", term_name(part), "' is a random effect, which is not modelled. For many groups, such as ",
    "people or families, give clusters = \"", group, "\"; for a few, such as sites, put factor(",
    group, ") among the covariates"
  ))
}

is_indexing <- function(term) is_call_to(term, c("$", "@", "[", "[["))

term_values <- function(terms, data, env) {
  plain <- function(term, values) {
    # Labels are those of the codes, and not of what is computed from them.
    if (is.call(term) && is_labelled(values) && !is_indexing(term)) values <- codes_of(values)
    if (inherits(values, "AsIs")) oldClass(values) <- setdiff(oldClass(values), "AsIs")
    if (is.data.frame(values)) as.matrix(values) else values
  }
  stats::setNames(Map(plain, terms, eval(as.call(c(list, terms)), data, env)), names(terms))
}

quietly <- function(expression, data, env) {
  tryCatch(suppressWarnings(eval(expression, data, env)), error = function(e) NULL)
}

# makepredictcall knows scale() only by its bare name, and only with named arguments.
with_constants <- function(term, values, env) {
  if (!identical(quietly(term[[1]], NULL, env), base::scale)) {
    return(stats::makepredictcall(values, term))
  }
  term <- match.call(base::scale, term)
  if (!is.null(attr(values, "scaled:center"))) term$center <- attr(values, "scaled:center")
  if (!is.null(attr(values, "scaled:scale"))) term$scale <- attr(values, "scaled:scale")
  term
}

# Writes into a term what it learnt from the samples, at any depth: the centre of scale(), the knots
# of ns(), or a summary such as mean(age).
frozen <- function(term, data, env, n, values = quietly(term, data, env)) {
  if (!is.call(term) || is.null(values) || !(is.atomic(values) || is.data.frame(values))) {
    return(term)
  }
  if (NROW(values) != n) {
    return(if (length(all.vars(term)) > 0) values else term)
  }
  for (k in seq_along(term)[-1]) {
    if (is.call(term[[k]])) term[[k]] <- frozen(term[[k]], data, env, n)
  }
  with_constants(term, values, env)
}

some_rows <- function(values, rows) {
  if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
}

# The term's variables that have a value for each sample.
term_inputs <- function(term, data, env, n) {
  inputs <- sapply(all.vars(term), function(v) quietly(as.name(v), data, env), simplify = FALSE)
  Filter(function(values) NROW(values) == n, inputs)
}

# Whether a few samples get the same values without the others. After rank() they do not.
is_rowwise <- function(term, values, inputs, env) {
  n <- NROW(values)
  plain <- function(v) if (holds_numbers(v)) as.double(v) else as.character(v)
  agrees <- function(rows) {
    again <- quietly(term, lapply(inputs, some_rows, rows), env)
    is.null(again) || isTRUE(all.equal(plain(again), plain(some_rows(values, rows))))
  }
  all(vapply(list(1, n, seq_len(min(n %/% 2, 50))), agrees, NA))
}

# What predict needs of some terms: their calls, the variables that new data must have, and the
# names of those that cannot be carried over.
recipe_of <- function(terms, values, data, env) {
  recipe <- list(calls = terms, inputs = character(), refused = character())
  is_call <- vapply(terms, is.call, NA)
  recipe$inputs <- vapply(terms[!is_call], as.character, "", USE.NAMES = FALSE)
  for (k in which(is_call)) {
    n <- NROW(values[[k]])
    term <- frozen(terms[[k]], data, env, n, values[[k]])
    inputs <- term_inputs(term, data, env, n)
    recipe$calls[[k]] <- term
    recipe$inputs <- union(recipe$inputs, names(inputs))
    if (!is_rowwise(term, values[[k]], inputs, env)) {
      recipe$refused <- c(recipe$refused, names(terms)[k])
    }
  }
  recipe
}

recipe_values <- function(recipe, data, env) {
  if (length(recipe$refused) > 0) {
    raise("usage", paste0(
      "'", recipe$refused[1], "' depends on the other samples in a way that cannot be carried ",
      "over to new ones; make it a column before the fit"
    ))
  }
  lacking <- setdiff(recipe$inputs, names(data))
  for (name in lacking) {
    if (!exists(name, env) || is.function(get(name, env))) {
      raise("input", paste0("newdata has no '", name, "'"))
    }
    caution(paste0("newdata has no '", name, "', so it was taken from the formula's environment"))
  }
  with_products(term_values(recipe$calls, data, env), recipe$products)
}
