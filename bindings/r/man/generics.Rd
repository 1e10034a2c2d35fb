\name{confint.maxie_result}
\alias{confint.maxie_result}
\alias{nobs.maxie_result}
\alias{tidy.maxie_result}
\alias{glance.maxie}
\title{Intervals, Sample Sizes and Tidy Tables}
\description{The effects of a fit, or of \code{\link{maxie_score}}, with their intervals.
  \code{tidy} and \code{glance} are registered when broom or generics is loaded.}
\usage{
\method{confint}{maxie_result}(object, parm, level = 0.95, pair = 1, \dots, composite = "lead",
        per_sd = FALSE)
\method{nobs}{maxie_result}(object, pair = 1, \dots)
\method{tidy}{maxie_result}(x, component = c("effects", "tests", "weights", "mediators"),
     conf.int = TRUE, conf.level = 0.95, \dots, composite = "lead", per_sd = FALSE)
\method{glance}{maxie}(x, \dots)
}
\arguments{
  \item{object, x}{A fit; or except for \code{glance}, the result of \code{maxie_score}.}
  \item{parm}{The effects' names, or their rows in the default table, which has the net effect and
    all those with an interval.}
  \item{level, conf.level}{The confidence level.}
  \item{pair}{The pair's number; outcomes vary fastest.}
  \item{composite}{\code{"lead"} for the stronger composite, or \code{"concordant"} or
    \code{"suppression"}.}
  \item{per_sd}{Whether \code{alpha} and the indirect, direct and total effects are for one SD of the
    exposure, and not one unit. Ratios and risk differences stay those of the fit's contrast.}
  \item{component}{Which table to give.}
  \item{conf.int}{Whether to keep the columns \code{conf.low} and \code{conf.high}.}
  \item{\dots}{Not used.}
}
\details{\code{net_indirect} is the effect mediated, through all mediators together. It comes first
  for every family and shape, and needs no hold-out. It has an interval at any level, as have
  \code{total_effect} and \code{net_direct}. \code{net_proportion} is its share of the total, with an
  interval at the level 0.95. The interval of a proportion is from \code{-Inf} to \code{Inf} if that
  of its total effect includes 0. The intervals come from a jackknife and a t distribution, so they
  may differ from what \code{std.error} suggests, which for a linear regression is the plain sandwich's.

  In a logistic or Cox model these effects are logs of ratios, for one unit of the exposure.
  \code{net_ratio_indirect}, \code{net_ratio_direct} and \code{net_ratio_total} are the odds or
  hazard ratios of the fit's contrast. A logistic model also has differences in risk:
  \code{net_natural_indirect}, \code{net_natural_direct} and \code{net_natural_total}.

  The other terms, such as \code{indirect}, \code{direct} and \code{ratio_indirect}, describe a
  composite as a score, and are not the effect mediated. They have bootstrap intervals only on new
  samples, from \code{holdout}, \code{split} or \code{maxie_score}, and only at the level 0.95. An
  interval that does not exist is \code{NA}, and \code{confint} warns with the reason. A mediator's
  weight has no interval.}
\value{\code{confint} gives a matrix with a row for each effect. \code{nobs} gives the number of
  samples that were fitted, without those that were dropped or held out.

  \code{tidy} gives a data frame for all pairs, with \code{exposure}, \code{outcome} and \code{term}:
  \describe{
    \item{\code{"effects"}}{has \code{estimate}, \code{std.error}, \code{p.value} and the interval.
      \code{samples} is \code{"new"} or \code{"training"}; a composite's effects in the training
      samples are optimistic, and are given only if there are no new ones.}
    \item{\code{"tests"}}{has each test's \code{p.value}, and its \code{q.value} across the pairs.}
    \item{\code{"weights"}}{has each mediator's weight as \code{estimate}, and
      \code{estimate_per_sd}. With \code{sparse}, \code{chosen_share} is the share of the folds
      that chose it.}
    \item{\code{"mediators"}}{needs a fit with \code{fdr}. It has each mediator's two paths and their
      p-values, its indirect effect as \code{estimate} with an interval at the level 0.95, its
      \code{q.value}, and whether it is \code{selected}; with \code{marginal}, also the columns
      \code{marginal_*}.}
  }
  \code{glance} gives a row for each pair. Its \code{p.value} is that of \code{test}, which is the
  omnibus test if that ran. The effect mediated is \code{net_indirect}, with the 95\% interval
  \code{net_low} to \code{net_high} and the p-value \code{net_p}; \code{net_direct},
  \code{total_effect} and \code{net_proportion} follow.}
\examples{
fit <- maxie(Fertility ~ Agriculture | Examination + Education, swiss)
nobs(fit)
confint(fit, level = 0.9)
if (requireNamespace("generics", quietly = TRUE)) {
  print(generics::tidy(fit))
  print(generics::glance(fit))
}
}
