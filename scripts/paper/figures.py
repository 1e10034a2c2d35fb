"""The three simulation figures of He (2026), drawn from maxie's sweeps."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats
from sweep import NULLS, Cell, cells, single

GUIDE = {"color": "grey", "linestyle": ":", "linewidth": 1}


def power_curves(ax: Axes, flags: str, along: str, by: str) -> None:
    grid = cells(flags)
    for value in sorted({cell[by] for cell in grid}):
        line = [(cell[along], cell["reject"]["cosine"]) for cell in grid if cell[by] == value]
        ax.plot(*zip(*line, strict=True), ".-", label=f"{by} = {value:g}")
    ax.set(xlabel=along, ylabel="power", ylim=(0, 1.02))
    ax.set_xscale("linear" if along == "angle" else "log")


def theory(flags: str) -> list[Cell]:
    return cells(f"{flags} --replicates 100", "power")


def null_quantiles(*axes: Axes) -> None:
    for ax, (n, p) in zip(axes, [(1000, 100), (100, 1000)], strict=True):
        for name, path in NULLS.items():
            t = single(*path, f"--n {n} --p {p} --tau 0")[0]["t"]
            ax.plot(t["null_quantiles"], t["quantiles"], ".", label=name)
        ax.axline((0, 0), slope=1, **GUIDE)
        ax.set(xlabel=f"quantiles of t({t['df']})", ylabel="of T", title=f"n = {n}, p = {p}")


def primal_power(spread: Axes, by_angle: Axes, by_n: Axes) -> None:
    design, sizes = "--design angle --p 40", [50 * 2**k for k in range(7)]
    for angle in 55, 70, 84:
        grid = cells(f"{design} --angle {angle} --n {','.join(map(str, sizes))}")
        mean, sd = np.array([(cell["t"]["mean"], cell["t"]["sd"]) for cell in grid]).T
        spread.plot(sizes, mean, ".-", label=f"angle = {angle}")
        spread.fill_between(sizes, mean - sd, mean + sd, alpha=0.2)
        spread.axhline(theory(f"{design} --angle {angle} --n 200")[0]["delta"], **GUIDE)
    spread.set(xscale="log", xlabel="n", ylabel="mean of T, and one SD")
    power_curves(by_angle, f"{design} --angle 5:175:5 --n 100,200,1000", "angle", "n")
    limits = theory(f"{design} --angle 1:179:1 --n 200")
    blind = [cell["angle"] for cell in limits if not cell["detectable"]]
    for edge in min(blind), max(blind):
        by_angle.axvline(edge, **GUIDE)
    power_curves(by_n, f"{design} --angle 55,84,90 --n 50,100,200,400,800,1600", "n", "angle")


def dual_ceiling(angle: np.ndarray) -> np.ndarray:
    shift, critical = np.sqrt(38) / np.tan(np.radians(angle)), stats.t.isf(0.025, 38)
    return stats.nct.sf(critical, 38, abs(shift)) + stats.nct.sf(critical, 38, -abs(shift))


def dual_power(shape: Axes, by_angle: Axes, by_p: Axes) -> None:
    design = "--design dense --n 40 --df paper"
    levels = np.r_[0.005, 0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99, 0.995]
    for cell in cells(f"{design} --angle 60 --p 40,80,160,1000 --replicates 10000"):
        edges = np.array(cell["t"]["quantiles"])
        density = np.diff(levels) / np.diff(edges)
        shape.plot((edges[1:] + edges[:-1]) / 2, density, label=f"p = {cell['p']}")
    t, angles = np.linspace(-2, 8, 200), np.arange(40, 141)
    shape.plot(t, stats.nct.pdf(t, 38, np.sqrt(38 / 3)), "k--", label="t(38, 3.56)")
    shape.set(xlabel="T at 60 degrees", ylabel="density")
    power_curves(by_angle, f"{design} --angle 10:170:10 --p 40,80,160", "angle", "p")
    by_angle.plot(angles, dual_ceiling(angles), "k--", label="ceiling")
    power_curves(by_p, f"{design} --angle 60:90:10 --p 40,80,160,400,1000", "p", "angle")
    for ceiling in dual_ceiling(np.array([60, 70, 80, 90])):
        by_p.axhline(ceiling, **GUIDE)


if __name__ == "__main__":
    for draw, panels in (null_quantiles, 2), (primal_power, 3), (dual_power, 3):
        figure = Figure((3.6 * panels, 3.2), layout="constrained")
        draw(*figure.subplots(1, panels))
        for each in figure.axes:
            each.legend(fontsize="small")
        figure.savefig(Path(sys.argv[1]) / f"{draw.__name__.replace('_', '-')}.png", dpi=90)
