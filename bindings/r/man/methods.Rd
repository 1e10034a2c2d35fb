\name{predict.maxie}
\alias{predict.maxie}
\alias{fitted.maxie}
\alias{coef.maxie}
\alias{plot.maxie}
\alias{summary.maxie}
\alias{as.data.frame.maxie_result}
\title{Methods for a Fit}
\description{Weights, scores, a plot of the largest weights, and tables with a row for each pair.}
\usage{
\method{predict}{maxie}(object, newdata = NULL, covariates = NULL, pair = 1, \dots,
        composite = NULL)
\method{fitted}{maxie}(object, pair = 1, \dots, composite = NULL)
\method{coef}{maxie}(object, pair = 1, per_sd = FALSE, \dots, composite = NULL)
\method{plot}{maxie}(x, pair = 1, composite = c("lead", "concordant", "suppression"), top = 15,
     \dots)
\method{summary}{maxie}(object, \dots)
\method{as.data.frame}{maxie_result}(x, row.names = NULL, optional = FALSE, \dots)
}
\arguments{
  \item{object, x}{A fit; for \code{as.data.frame}, also a simulation, a power analysis or an
    inspection.}
  \item{newdata}{New samples, matched to the fit by column name. A formula's terms, such as
    \code{scale()}, \code{poly()} and \code{ns()}, keep the training samples' constants, and
    interactions their levels. Of a \code{SummarizedExperiment} or \code{ExpressionSet}, the assay
    that was fitted is taken, unless \code{assay} names another.}
  \item{covariates}{Their covariates, if these are not columns of \code{newdata}.}
  \item{pair}{The pair's number; outcomes vary fastest.}
  \item{per_sd}{Whether to multiply each weight by its mediator's SD.}
  \item{composite}{\code{"lead"} for the pair's stronger composite, or \code{"concordant"} or
    \code{"suppression"}.}
  \item{top}{How many weights to draw.}
  \item{row.names, optional}{Not used.}
  \item{\dots}{Passed to \code{\link{maxie_score}} or \code{\link{dotchart}}.}
}
\value{\code{coef} and \code{predict} give a matrix with a column for each composite, or a vector
  if \code{composite} names one. \code{fitted} gives the scores of the fit's own samples, as
  \code{predict} does without \code{newdata}.

  \code{summary} gives a list of tables: the \code{tests}; the net, total and direct \code{effects},
  named as in \code{\link{confint.maxie_result}}; with \code{fdr}, the \code{discoveries} and the
  \code{nearest} of the others; with \code{marginal}, those found one at a time; and the composites.
  \code{as.data.frame} has the effect mediated in the columns \code{net.*}. Both repeat the stronger
  composite as \code{leading}; it is a score, and its effect is not the effect mediated.}
\examples{
fit <- maxie(Fertility ~ Agriculture | Examination + Education, swiss[1:42, ])
predict(fit, swiss[43:47, ])
}
