"""Two ranks of one thread, beside one. The times include starting MPI."""

import tempfile
from pathlib import Path

import harness as h

MPIRUN = ["mpirun", "--allow-run-as-root", "--mca", "btl", "self,vader", "--mca", "pml", "ob1"]


def speed_up(what: str, arguments: list[object], target: float) -> None:
    def on(ranks: int) -> float:
        return h.run(*arguments, "--threads", 1, launcher=[*MPIRUN, "-n", str(ranks)])[0]

    one, two = h.best(lambda: on(1), lambda: on(2))
    h.report(f"{what}, 1 rank / 2 ranks", h.shown(two), one / two, at_least=target)


def main(folder: Path) -> None:
    x, a, y = h.draw(5_000, 500)
    fit = h.save(folder, x, a, y[0])
    fit = [*fit[: fit.index("--permutations")], *h.PAPERS_ALONE, "--permutations"]
    speed_up("99,999 permutations at 5,000 x 500", [*fit, 99_999], 1.8)
    sweep = "simulate --design single --n 200 --p 40 --engine data --device cpu --replicates 100000"
    speed_up("100,000 replicates at 200 x 40", [*sweep.split()], 1.8)
    x, a, y = h.draw(60_000, 2_000)
    speed_up("60,000 x 2,000, fp64", [*h.save(folder, x, a, y[0]), "--precision", "double"], 1.7)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
