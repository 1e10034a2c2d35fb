\name{maxie_simulate}
\alias{maxie_simulate}
\alias{maxie_power}
\alias{maxie_devices}
\alias{maxie_selftest}
\title{Simulation, Power and Devices}
\description{Run the paper's designs over a grid, find a study's power or size, list what can run on
  this machine, and check a device against the reference.}
\usage{
maxie_simulate(\dots, x = NULL, covariates = NULL, assay = NULL)
maxie_power(\dots)
maxie_devices()
maxie_selftest(\dots)
}
\arguments{
  \item{\dots}{The flags of the program's command, with \code{_} for \code{-}. Vectors multiply into
    a grid.}
  \item{x, covariates, assay}{Real mediators to keep, so that only the exposure and outcome are drawn.}
}
\value{A list with the keys of the program's JSON; \code{as.data.frame} gives a row for each cell.}
\examples{
maxie_power(p = 40, angle = 60, r2_exposure = 0.3, r2_outcome = 0.3, n = c(200, 400))
}
