"""A Cox fit beside a linear one, and its bootstrap beside a loop over R's coxph."""

import subprocess

import harness as h
import numpy as np

# Like each of ours, a resample's fit gives Harrell's C too.
COXPH = """suppressMessages(library(survival)); n <- 10000
d <- data.frame(a = rnorm(n), m = rnorm(n), time = rexp(n), event = runif(n) < 0.3)
refit <- function() coxph(Surv(time, event) ~ a + m, d[sample(n, replace = TRUE), ])
invisible(refit()); cat(system.time(replicate(50, refit()))[["elapsed"]] / 50)"""
OMNIBUS = "tests=omnibus"


def follow(outcome: h.Array) -> tuple[h.Array, h.Array]:
    """Events, for about 30%, and times."""
    rng = np.random.default_rng(5)
    onset, censored = rng.exponential(np.exp(-outcome / 2)), rng.exponential(0.4, len(outcome))
    return (onset < censored)[None] * 1.0, np.minimum(onset, censored)


def against_linear(n: int, p: int) -> None:
    data = x, a, y = h.draw(n, p)
    events, times = follow(y[0])
    linear, cox = h.best(
        lambda: h.fit(data, h.ALL_TESTS), lambda: h.fit((x, a, events), OMNIBUS, times=times)
    )
    detail = f"{h.shown(cox)}; {h.shown(linear)}"
    h.report(f"{n:,} x {p:,}, Cox / linear", detail, cox / linear, 1.15)


def bootstrap() -> None:
    x, a, y = h.draw(20_000, 10)
    events, times = follow(y[0])
    without, both = h.best(
        lambda: h.fit((x, a, events), f"{OMNIBUS} holdout=0.5 bootstrap=0", times=times),
        lambda: h.fit((x, a, events), f"{OMNIBUS} holdout=0.5 bootstrap=1000", times=times),
    )
    ours = (both - without) / 2  # for one of the two composites
    theirs = 1000 * float(subprocess.check_output(["Rscript", "-e", COXPH]))
    detail = f"{h.shown(theirs)}, from 50; {h.shown(ours)}"
    h.report("1,000 Cox refits on 10,000, coxph / maxie", detail, theirs / ours, at_least=10)


if __name__ == "__main__":
    against_linear(38_383, 2_916)
    bootstrap()
