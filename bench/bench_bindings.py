"""What the Python and R packages add to the C call."""

import subprocess

import harness as h
import maxie
import numpy as np

R_FIT = """library(maxie); set.seed(1); x <- matrix(rnorm(5e6), 5000); a <- rnorm(5000);
y <- rnorm(5000); clock <- function(f) { t <- Sys.time(); f(); as.numeric(Sys.time() - t) };
m <- asNamespace("maxie"); data <- m$load_data("fit", x, list(exposure = a, outcome = y),
list(device = "cpu", scores = TRUE)); bare <- function() .Call(m$C_run, 1L, data, "", NULL);
whole <- function() maxie(x, a, y, device = "cpu");
cat(apply(replicate(60, c(clock(bare), clock(whole))), 1, min))"""


def from_python(n: int, p: int, repeats: int, rounds: int) -> list[float]:
    data = x, a, (y,) = h.draw(n, p)
    return h.best(
        lambda: h.fit(data, f"scores=true {h.ALL_TESTS}", repeats),
        lambda: h.timed(lambda: maxie.fit(x, a, y), repeats),
        rounds=rounds,
    )


def from_r() -> h.Array:
    """The bare maxie_fit, and the whole call, in one process."""
    command = ["Rscript", "-e", R_FIT.replace("\n", " ")]
    return np.array(subprocess.run(command, capture_output=True, check=True).stdout.split(), float)


if __name__ == "__main__":
    for name, (c, bound) in ("Python", from_python(5_000, 1_000, 1, 60)), ("R", from_r()):
        h.report(f"5,000 x 1,000, {name} / C", f"{h.shown(bound)}; C {h.shown(c)}", bound / c, 1.05)
    c, bound = from_python(50, 3, 2_000, 7)
    h.report("Python's cost a call / 50 us", h.shown(bound - c), (bound - c) / 50e-6, 1)
