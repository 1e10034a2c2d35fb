# Of 30 mediators, m7 and m19 carry the effect; m1 has only the first path, and m2 only the second.
set.seed(28)
n <- 300
a <- rnorm(n)
x <- matrix(rnorm(n * 30), n, dimnames = list(NULL, paste0("m", 1:30)))
x[, c(1, 7, 19)] <- x[, c(1, 7, 19)] + 0.6 * a
y <- drop(x[, c(2, 7, 19)] %*% c(0.6, 0.6, 0.9)) + rnorm(n)
study <- data.frame(x, a, y, null = rnorm(n))
study$z <- rbinom(n, 1, 0.5) # with two values it has no curvature, so that alpha is lm's

test_that("fdr gives a table of all mediators, whose names outlast a dropped column", {
  study$m3 <- 1
  fit <- quiet(maxie(y ~ a | . - null | z, study, fdr = 0.05))
  table <- reloaded(fit)$mediators
  expect_equal(table$mediator, colnames(x))
  expect_equal(table$mediator[table$selected], c("m7", "m19"))
  expect_setequal(vapply(fit$selected, `[[`, "", "mediator"), c("m7", "m19"))
  expect_equal(table$alpha[-3], unname(coef(lm(x[, -3] ~ a + z, study))["a", ]))
  expect_equal(table$selected, table$q <= 0.05 & !is.na(table$q))
  expect_equal(table$indirect, table$alpha * table$beta)
  expect_equal(which(is.na(table$q)), 3)
  saved <- read.delim(file.path(maxie_save(fit, tempfile()), "mediators.tsv"))
  rows <- match(saved$mediator, table$mediator)
  expect_equal(table[rows, ], transform(saved, selected = selected == 1)[names(table)],
    ignore_attr = TRUE
  )
  expect_output(print(summary(fit)), "discoveries:\n.*\n.* m(7|19) ")
  expect_equal(nrow(as.data.frame(fit)), 1)
})

test_that("tidy gives the mediators of every pair", {
  skip_if_not_installed("generics")
  fit <- quiet(maxie(y + null ~ a | . | z, study, fdr = 0.05))
  table <- generics::tidy(fit, "mediators")
  expect_equal(table$outcome, rep(c("y", "null"), each = 30))
  expect_equal(paste(table$outcome, table$term)[table$selected], c("y m7", "y m19"))
  expect_equal(table$q.value[31:60], fit$results[[2]]$mediators$q)
  expect_output(print(summary(quiet(update(fit, null ~ .)))), "discoveries:\n none")
  expect_error(generics::tidy(update(fit, fdr = NULL), "mediators"), "fdr = 0.05")
})

test_that("a sparse composite scores with its panel alone", {
  for (formula in c(y ~ a | . | z, y ~ a | m4 + rank(m5) + m7 + exp(m6) + scale(m19) | z)) {
    fit <- quiet(maxie(formula, study, sparse = 2))
    weights <- coef(fit, composite = "concordant")
    expect_match(names(weights)[weights != 0], "m7|m19")
    expect_equal(sum(fit$chosen_share[, "concordant"]), 2)
    panel <- rownames(coef(fit))[rowSums(coef(fit) != 0) > 0]
    new <- study[1:5, c(gsub("\\w+[(]|[)]", "", panel), "z")]
    expect_equal(unname(predict(reloaded(fit), new)), unname(predict(fit)[1:5, ]))
  }
})

test_that("a panel within one matrix of several terms keeps its columns' names", {
  pair <- cbind(up = x[, 19], down = a - study$y + rnorm(n))
  fit <- quiet(maxie(y ~ a | m4 + pair, study, sparse = 1))
  expect_equal(predict(fit, list(pair = pair)), predict(fit))
})
