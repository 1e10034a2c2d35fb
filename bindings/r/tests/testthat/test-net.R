study <- made_study(31, 200)
study$ill <- rbinom(200, 1, plogis(study$m1))
study$years <- rexp(200, exp(0.5 * study$m1))
logistic <- quiet(maxie(ill ~ a | m1 + m2 + m3, study, family = binomial, contrast = c(0, 2)))
x <- cbind(study$m1, matrix(rnorm(200 * 250), 200))
slopes <- c("net_indirect", "total_effect", "net_direct")

test_that("the net effects lead every table, for every family and shape, with no hold-out", {
  skip_if_not_installed("generics")
  for (fit in list(
    logistic, maxie(y ~ a | m1 + m2 + m3, study), quiet(maxie(x, study$a, study$y)),
    quiet(maxie(ill ~ a | m1 + m2 + m3, study, time = "years"))
  )) {
    estimates <- unname(unlist(fit$net[c("indirect", "total", "direct")]))
    ends <- matrix(unlist(fit$net[c("ci", "total_ci", "direct_ci")]), 3, byrow = TRUE)
    expect_equal(rownames(confint(fit))[1], "net_indirect")
    expect_equal(unname(confint(fit, slopes)), ends)
    for (table in list(generics::tidy(fit), summary(fit)$effects)) {
      expect_equal(table$estimate[match(slopes, table$term)], estimates)
      expect_equal(table$p.value[1], fit$net$p)
    }
    glanced <- unlist(generics::glance(fit)[c(slopes, "net_low", "net_high")], use.names = FALSE)
    expect_equal(glanced, c(estimates, ends[1, ]))
    expect_equal(as.data.frame(fit)$net.direct_ci.high, ends[3, 2])
    expect_false("net" %in% generics::tidy(fit, "tests")$term)
    expect_false("net.p" %in% names(summary(fit)$tests))
    expect_output(print(fit), "1[.] Is there a path.*2[.] How much is mediated.*3[.] Through what")
    expect_output(print(summary(fit)), "tests:.*net_indirect.*leading score:")
  }
})

test_that("an event's net effects come as ratios and risk differences, at any level", {
  for (level in c(0.95, 0.8)) {
    ratios <- confint(logistic, paste0("net_ratio_", c("indirect", "total", "direct")), level)
    expect_equal(unname(ratios), unname(exp(2 * confint(logistic, slopes, level))))
  }
  # The interval just touches no effect at the level that its p-value gives.
  weak <- quiet(update(logistic, . ~ . | m2 + m3))
  expect_equal(min(abs(confint(weak, "net_indirect", 1 - weak$net$p))), 0)
  expect_equal(c(confint(logistic, "net_natural_direct")), unlist(logistic$net$natural_direct_ci))
})

test_that("a net effect that was spared says why, and comes with net = TRUE", {
  spared <- quiet(maxie(x, study$a, study$y, tests = "cosine", permutations = 0))
  expect_null(spared$net)
  expect_warning(ends <- confint(spared), "net_indirect: .*omnibus")
  expect_equal(is.na(ends[, 1]), c(net_indirect = TRUE, total_effect = FALSE))
  expect_output(print(summary(spared)), "there is no net effect")
  asked <- quiet(update(spared, net = TRUE))
  expect_equal(confint(asked, "net_indirect"), confint(quiet(maxie(x, study$a, study$y)), 1))
})

test_that("details and mean filling are options", {
  fit <- maxie(y ~ a | m1 + m2, study)
  expect_false(grepl("Cosine test", fit$text))
  expect_output(print(update(fit, details = TRUE)), "Through what.*Cosine test")
  study$m1[1:9] <- NA
  by_means <- quiet(update(fit, data = study, missing = "mean", max_missing = 0.5))
  study$m1[1:9] <- mean(study$m1, na.rm = TRUE)
  expect_equal(coef(by_means), coef(update(fit, data = study)))
})

test_that("each mediator has an interval, and with marginal an analysis of its own", {
  skip_if_not_installed("generics")
  study$m2 <- study$m2 + 2 * study$m1
  study$a <- as.numeric(study$a > 0) # with two values it has no curvature, so that beta is lm's
  fit <- reloaded(quiet(maxie(y ~ a | m1 + m2 + m3 + m4, study, marginal = TRUE)))
  table <- fit$mediators
  alone <- vapply(study[1:4], function(m) coef(lm(y ~ m + a, study))[["m"]], 0)
  expect_equal(table$marginal_beta, unname(alone))
  saved <- read.delim(file.path(maxie_save(fit, tempfile()), "mediators.tsv"))
  expect_equal(table, transform(saved, selected = selected == 1)[-(1:2)])
  expect_equal(summary(fit)$discoveries$mediator, "m1")
  expect_setequal(summary(fit)$marginal$mediator, c("m1", "m2"))
  nearest <- summary(fit)$nearest
  expect_equal(nearest$indirect_low, table$indirect_low[match(nearest$mediator, table$mediator)])
  expect_equal(generics::tidy(fit, "mediators")$conf.high, table$indirect_high)
  expect_warning(other <- generics::tidy(fit, "mediators", conf.level = 0.9), "level 0.95")
  expect_true(all(is.na(other$conf.low)))
  expect_output(print(summary(quiet(update(fit, . ~ . | m3 + m4)))), "nearest candidates.* m3 ")
})

test_that("the fits that release 0.2 saved keep their intervals and tables", {
  fit <- readRDS(in_repository("tests/release/0.2.0/fits.rds"))$fit
  expect_equal(rownames(confint(fit))[1:3], c("net_indirect", "net_proportion", "total_effect"))
  ends <- fit$net$indirect + fit$net$se * qnorm(c(0.05, 0.95))
  expect_equal(c(confint(fit, "net_indirect", 0.9)), ends)
  cox <- readRDS(in_repository("tests/release/0.2.0/cox.rds"))
  expect_output(print(summary(cox)), "discoveries:")
  skip_if_not_installed("generics")
  expect_equal(generics::glance(cox)$net_indirect, NA_real_)
  expect_equal(generics::tidy(cox, "mediators")$estimate, cox$mediators$indirect)
})
