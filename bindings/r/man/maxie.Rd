\name{maxie}
\alias{maxie}
\alias{maxie.default}
\alias{maxie.formula}
\title{Test and Estimate Mediation by Many Mediators}
\description{Answers three questions: is there a path on both sides of the mediators, how much is
  mediated, and through what. It also finds the composites: the weighted sums of mediators with the
  largest and the most negative indirect effect, which serve as scores.}
\usage{
maxie(x, \dots)
\method{maxie}{default}(x, exposure, outcome, covariates = NULL, \dots, blocks = NULL,
      split = NULL, clusters = NULL, family = NULL, time = NULL, entry = NULL, contrast = NULL,
      subset = NULL, na.action = NULL, assay = NULL, out = NULL)
\method{maxie}{formula}(x, data = NULL, \dots, blocks = NULL, split = NULL, clusters = NULL,
      family = NULL, time = NULL, entry = NULL, contrast = NULL, subset = NULL,
      na.action = NULL, assay = NULL, formula = NULL)
}
\arguments{
  \item{x}{The mediators: a matrix or data frame with samples in rows, a file, a
    \code{SummarizedExperiment} or an \code{ExpressionSet}. Or a formula,
    \code{outcome ~ exposure | mediators | covariates}, whose last part is optional and in which
    \code{.} is every other column. A basis such as \code{ns(age, 3)} as the exposure or outcome
    is refused. Covariates may interact, as in \code{age * sex}.}
  \item{exposure, outcome, covariates}{Vectors, factors, matrices, data frames, or names of columns
    of \code{x}. Every exposure is paired with every outcome. The second level of a factor is coded
    1; the name \code{"status=case"} chooses a level.}
  \item{blocks}{The strata within which samples are permuted.}
  \item{split}{Which samples are \code{"train"} and which \code{"test"}.}
  \item{clusters}{Which samples are not independent, such as one person's visits. Like
    \code{blocks} and \code{split}, it is a vector, or a column as \code{"person"},
    \code{~person}, or \code{person} if no variable has that name. A random effect such as \code{(1 | person)} is refused.}
  \item{family}{\code{gaussian}, the default, or \code{binomial} for a logistic model: a name, a
    function or a family object. Other links are refused.}
  \item{time, entry}{For a Cox model, whose outcome is then the event: when follow-up ended, and
    when it began if not at 0. Numbers or column names; one for all outcomes, or one each in order.}
  \item{contrast}{The exposures \code{c(from, to)} that ratios and risk differences compare.}
  \item{out}{A directory for the result's files, as \code{\link{maxie_save}} writes them.}
  \item{formula}{Another name for \code{x}.}
  \item{data}{A data frame, \code{SummarizedExperiment} or \code{ExpressionSet} for the formula.}
  \item{subset}{The samples to use: a condition, which may name columns, or row numbers or names. As
    in \code{\link{lm}}, terms such as \code{scale(age)} are computed before it applies.}
  \item{na.action}{\code{na.omit} and \code{na.exclude} drop each sample with an \code{NA} in a
    variable or in any mediator, and \code{na.fail} refuses them. By default a sample that lacks a
    variable is dropped, and the mediators' gaps follow the option \code{missing}.
    \code{options("na.action")} is not used.}
  \item{assay}{The name or number of an experiment's assay. The default is an \code{ExpressionSet}'s
    \code{exprs}, or else the first, with a warning if there are others.}
  \item{\dots}{The flags of the program's \code{maxie fit}, with \code{_} for \code{-}, such as
    \code{tests = c("omnibus", "iut")},
    \code{permutations = 9999}, \code{method}, \code{ridge = "cv"}, \code{holdout = 0.3},
    \code{fdr = 0.05}, \code{sparse = "cv"}, \code{missing = "zero"}, \code{where} and
    \code{device}. Without \code{seed}, one is drawn from R's generator.
    \describe{
      \item{\code{details = TRUE}}{follows the printed answers with every test, both composites and
        the held-out figures.}
      \item{\code{marginal = TRUE}}{also tests the mediators one at a time, which does not separate
        correlated ones. It implies \code{fdr = 0.05}.}
      \item{\code{net = TRUE}}{finds the net effect of wide data and events even with over 16 pairs,
        or without the omnibus test. Each pair then costs a model of its own.}
      \item{\code{missing = "mean"}}{fills a gap with its mediator's mean, and not with its
        expectation.}
    }}
}
\details{An outcome \code{Surv(time, status)} or \code{Surv(entry, exit, status)} gives a Cox model.
  Join several with \code{+}; all or none must have an entry. \code{.} leaves out the variables inside
  \code{Surv()}, but not those that a stored \code{Surv} column was made from. Other kinds of
  censoring, several states, \code{strata()}, \code{cluster()} and \code{tt()} are refused.}
\section{Bioconductor}{The features of the assay are the mediators, and \code{.} stands for them
  alone. Other names are sought in \code{colData} or \code{pData}, and then among the features; a
  feature with another role is no mediator. The assay is used as it is, so transform counts first.}
\section{Labelled columns}{In a column that haven has read, declared missing values are gaps. If every
  value that occurs has a label, the column is a factor: as a covariate, or as an exposure or outcome
  with two values. Without a role it is then set aside. Any other is used by its numbers, with a
  warning if labels occur. The option \code{numeric} names columns whose codes are meant as numbers.}
\value{A list with the keys of the program's JSON. \code{results} has an entry for each pair; those
  of a lone pair are also at the top, as in \code{fit$omnibus$p}; \code{net} is the effect
  mediated, with the direct and total effects and their intervals; if it is \code{NULL},
  \code{net_missing} says why. \code{lead} names the stronger composite, whose own effect is not the
  effect mediated. With \code{fdr}, \code{mediators} is a data frame of every mediator's paths,
  p-values, q-value and interval (\code{indirect_low}, \code{indirect_high}); \code{marginal} adds
  \code{marginal_beta}, \code{marginal_indirect}, \code{marginal_p_beta} and \code{marginal_q}.
  With \code{sparse}, the weights are 0 off the panel, and \code{chosen_share} has the
  share of the folds that chose each mediator. Errors have the class
  \code{maxie_error}. What was dropped or filled is told in warnings of class \code{maxie_warning}.}
\references{Zihuai He (2026). Learning the Optimal Composite Mediator: Closed-Form Solution and
  Inference.}
\seealso{\code{vignette("maxie")}, \code{\link{predict.maxie}}, \code{\link{confint.maxie_result}},
  \code{\link{update.maxie}}, \code{\link{maxie_inspect}},
  \code{\link{maxie_simulate}}, \code{\link{maxie_score}}}
\examples{
set.seed(1)
maxie(Fertility ~ Agriculture | Examination + Education, swiss, permutations = 999)
if (requireNamespace("survival", quietly = TRUE)) {
  maxie(survival::Surv(time, status == 2) ~ age | log(bili) + albumin | sex * edema, survival::pbc,
        subset = time > 30, na.action = na.omit)
}
}
