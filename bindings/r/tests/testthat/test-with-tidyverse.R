# These packages are slow to load, so the other tests do without them.

study <- made_study(26)
study$ill <- as.numeric(study$y > 0)

test_that("broom finds the methods", {
  skip_if_not_installed("broom")
  fit <- maxie(y ~ a | m1 + m2, study)
  expect_equal(broom::tidy(fit)$estimate[1], fit$net$indirect)
  expect_equal(broom::glance(fit)$nobs, 120)
})

test_that("a file of SPSS, Stata or SAS gives one fit, whether maxie or haven reads it", {
  skip_if_not_installed("haven")
  survey <- study[c(1:5, 7)]
  survey$ill <- haven::labelled(2 - study$ill, c(yes = 1, no = 2))
  survey$site <- haven::labelled(as.double(study$site), c(u = 1, v = 2, w = 3))
  spss <- stata <- survey
  spss$age <- haven::labelled_spss(replace(study$age, 1, 999), c(refused = 999), na_values = 999)
  stata$age[1] <- haven::tagged_na("r")
  sas <- transform(study[-6], age = replace(age, 1, NA), site = paste(site), sex = NULL)
  files <- tempfile(fileext = c(".sav", ".dta", ".xpt"))
  haven::write_sav(spss, files[1])
  haven::write_dta(stata, files[2])
  haven::write_xpt(sas, files[3], name = "study")
  frames <- list(
    haven::read_sav(files[1], user_na = TRUE), haven::read_dta(files[2]), haven::read_xpt(files[3])
  )
  expected <- quiet(maxie(ill ~ a | m1 + m2 + m3 + m4 | age + site, study[-1, ]))
  for (data in c(as.list(files), frames)) {
    fit <- quiet(maxie(data, "a", "ill", c("age", "site")))
    expect_same_fit(fit, expected)
    for (new in list(files[1], frames[[2]])) {
      expect_equal(unname(quiet(predict(fit, new))[-1, ]), unname(predict(expected)))
    }
  }
  formula <- haven::as_factor(ill) == "yes" ~ a | . | age + site
  expect_same_fit(quiet(maxie(formula, frames[[1]])), expected)
})
