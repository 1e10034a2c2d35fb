\name{maxie_score}
\alias{maxie_score}
\alias{maxie_save}
\alias{maxie_report}
\alias{maxie_summarize}
\alias{maxie_show_summary}
\alias{maxie_pooled}
\title{Saved Models, Reports and Site Summaries}
\description{\code{maxie_save} writes a result's files, and \code{maxie_report} its HTML page;
  neither replaces a file that maxie did not write.
  \code{maxie_score} applies a fit to a new cohort; with an exposure and an outcome, it judges the
  composites there. \code{maxie_summarize} writes the means and cross-products that a site can
  share, \code{maxie_show_summary} shows them, and \code{maxie_pooled} fits several sites' files.}
\usage{
maxie_save(result, directory)
maxie_report(result, file = "report.html")
maxie_score(model, x, exposure = NULL, outcome = NULL, covariates = NULL, \dots,
            clusters = NULL, time = NULL, entry = NULL, contrast = NULL, assay = NULL,
            out = NULL)
maxie_summarize(x, exposure, outcome, covariates = NULL, \dots, assay = NULL, out)
maxie_show_summary(file)
maxie_pooled(files, \dots)
}
\arguments{
  \item{result}{Any result of this package.}
  \item{model}{A fit, or the directory of a saved one.}
  \item{directory, file, files, out}{Paths.}
  \item{x, exposure, outcome, covariates, clusters, time, entry, contrast, assay, \dots}{As in
    \code{\link{maxie}}. The family is the model's. If the model is a fit from a formula, the
    columns that its terms and interactions make are computed where \code{x} lacks them.}
}
\value{A result, as in \code{\link{maxie}}; \code{maxie_save} and \code{maxie_report} give the path.}
