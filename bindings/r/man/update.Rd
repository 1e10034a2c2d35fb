\name{update.maxie}
\alias{update.maxie}
\alias{formula.maxie}
\title{Fit Again with Changes}
\description{\code{update} repeats a fit's call with another formula or other arguments, and
  \code{formula} gives its formula.}
\usage{
\method{update}{maxie}(object, formula., \dots, evaluate = TRUE)
\method{formula}{maxie}(x, \dots)
}
\arguments{
  \item{object, x}{A fit.}
  \item{formula.}{The change, as in \code{. ~ . | . - m1 | . + sex}. In each part a dot stands for
    what was there, and parts that are left off at the end stay. \code{1} as the last part removes
    the covariates. Without bars, \code{. ~ . + sex} changes the covariates.}
  \item{\dots}{Arguments of \code{\link{maxie}} to change; \code{NULL} removes one.}
  \item{evaluate}{Whether to fit, or else to give the call.}
}
\details{The fit's seed is kept, so that the same data have the same samples held out;
  \code{seed = NULL} draws another. A column that leaves the formula is subtracted from a dot among
  the mediators, and so does not become one.

  Release 0.1 recorded no call. To update a formula fit that it saved, give \code{data}, and any
  options but \code{method}, \code{standardize}, \code{df} and \code{seed}.}
\value{A fit, a call, or a formula.}
\examples{
fit <- maxie(Fertility ~ Agriculture | Examination + Education, swiss)
formula(update(fit, . ~ . | . + Catholic))
nobs(update(fit, subset = Education < 30))
}
