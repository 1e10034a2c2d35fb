\name{maxie_inspect}
\alias{maxie_inspect}
\title{See How Data Would Be Read}
\description{Shows, without fitting, a file's layout, the IDs that match, each column's role, levels
  and gaps, and what is set aside.}
\usage{
maxie_inspect(x, exposure = NULL, outcome = NULL, covariates = NULL, \dots,
              clusters = NULL, blocks = NULL, split = NULL, time = NULL, entry = NULL,
              assay = NULL)
}
\arguments{
  \item{x}{A file, matrix, data frame, \code{SummarizedExperiment} or \code{ExpressionSet}.}
  \item{exposure, outcome, covariates, clusters, blocks, split, time, entry, assay}{As in
    \code{\link{maxie}}. None is needed.}
  \item{\dots}{The flags of the program's \code{maxie inspect}, with \code{_} for \code{-}, such as
    \code{pheno}, \code{sheet}, \code{where} and \code{missing}.}
}
\value{A list with the keys of the program's JSON. \code{as.data.frame} gives a row for each column
  that it describes. What a fit would warn of in reading is printed, and kept in \code{warnings}.}
\examples{
file <- tempfile(fileext = ".csv")
write.csv(airquality, file, row.names = FALSE)
maxie_inspect(file, exposure = "Temp", outcome = "Ozone", exclude = c("Month", "Day"))
}
