"""Our simulation tables beside those of He (2026), as Markdown."""

from math import sqrt

from sweep import NULLS, Cell, cells, single

METHODS = ["maxie", "maxcor", "reg-y", "reg-a", "dm"]
SHAPES = [(500, 20), (1000, 100), (1000, 500), (500, 1000)]
# The published figures. Mean indirect effects: by overlap, then shape, then method.
EFFECTS = {
    0: [
        [0.86, 0.80, 0.23, 0.04, 0.12],
        [0.92, 0.84, 0.18, -0.02, -0.04],
        [1.41, 1.21, 0.21, -0.01, -0.44],
        [1.02],
    ],
    0.25: [
        [0.92, 0.85, 0.41, 0.23, 0.47],
        [0.99, 0.91, 0.38, 0.19, 0.63],
        [1.46, 1.24, 0.38, 0.16, 0.75],
        [1.04],
    ],
    0.5: [
        [0.89, 0.82, 0.59, 0.43, 0.80],
        [1.02, 0.94, 0.54, 0.37, 0.87],
        [1.45, 1.24, 0.58, 0.36, 1.07],
        [1.01],
    ],
    1: [
        [0.80, 0.79, 0.79, 0.78, 0.80],
        [0.87, 0.85, 0.84, 0.82, 0.87],
        [1.16, 1.02, 0.93, 0.80, 1.12],
        [0.81],
    ],
}
# Rejection rates: the three nulls, then two signals. Primal: cosine and IUT, by p. Dual: by n.
PRIMAL = [
    [0.048, 0.000, 0.055, 0.003, 0.050, 0.000],
    [0.053, 0.003, 0.053, 0.000, 0.053, 0.000],
    [0.036, 0.043, 0.035, 0.044, 0.013, 0.063],
    [0.210, 0.052, 0.159, 0.016, 0.097, 0.005],
    [0.840, 0.662, 0.717, 0.292, 0.450, 0.032],
]
DUAL = [
    [0.049, 0.055, 0.053, 0.053, 0.052, 0.043],
    [0.029, 0.026, 0.020, 0.010, 0.007, 0.004],
    [0.048, 0.057, 0.052, 0.061, 0.061, 0.055],
    [0.078, 0.107, 0.156, 0.178, 0.194, 0.233],
    [0.128, 0.194, 0.296, 0.395, 0.488, 0.534],
]


def row(*fields: object) -> None:
    print("|", " | ".join(map(str, fields)), "|")


def start(title: str, *columns: object) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def beside(ours: float, theirs: float, error: float, digits: int) -> str:
    text = f"{ours:.{digits}f} ({theirs:.{digits}f})"
    return f"**{text}**" if abs(ours - theirs) > 3 * error + 0.5 / 10**digits else text


def effects() -> list[Cell]:
    start("Mean indirect effect: 100 replicates (20)", "Overlap", "n", "p", *METHODS)
    found = []
    for overlap, published in EFFECTS.items():
        for (n, p), theirs in zip(SHAPES, published, strict=True):
            methods = METHODS[: len(theirs)]
            flags = f"--design overlap --overlap {overlap} --n {n} --p {p} --replicates 100"
            (cell,) = cells(f"{flags} --methods {','.join(methods)}")
            errors = [cell["sd"][m]["indirect"] * sqrt(1 / 20 + 1 / 100) for m in methods]
            ours = [cell["mean"][m]["indirect"] for m in methods]
            row(
                overlap, n, p, *map(beside, ours, theirs, errors, [2] * 5), *["-"] * (5 - len(ours))
            )
            found.append((cell, overlap))
    return [cell for cell, overlap in found if overlap == 0.5]


def objectives(half_overlap: list[Cell]) -> None:
    start("Objectives at half overlap: 100 replicates (5)", "n", "p", "MaxIE's h", "MaxCor's f*")
    for cell, published in zip(half_overlap, [(1.07, 0.50), (1.09, 0.54)], strict=False):
        pairs = zip([("maxie", "indirect"), ("maxcor", "index")], published, strict=True)
        error = sqrt(1 / 5 + 1 / 100)
        shown = [beside(cell["mean"][m][k], v, cell["sd"][m][k] * error, 2) for (m, k), v in pairs]
        row(cell["n"], cell["p"], *shown)


def rates(flags: str, tests: list[str], signals: list[float], published: list[list[float]]) -> None:
    paths = NULLS | {f"signal {signal}": (signal, signal) for signal in signals}
    for (name, path), theirs in zip(paths.items(), published, strict=True):
        grid = single(*path, f"{flags} --replicates 4000")
        ours = [cell["reject"][test] for cell in grid for test in tests]
        middles = [(a + b) / 2 for a, b in zip(ours, theirs, strict=True)]
        errors = [sqrt(rate * (1 - rate) * (1 / 1000 + 1 / 4000)) for rate in middles]
        row(name, *map(beside, ours, theirs, errors, [3] * 6))


if __name__ == "__main__":
    print(
        "# The paper's tables\n\n`scripts/reproduce-paper` writes this page. Ours come first, with"
    )
    print("the figures of He (2026) in parentheses. Bold marks a gap of more than three standard")
    print("errors; [paper.md](paper.md) explains them.")
    objectives(effects())
    columns = [f"p = {p}, {test}" for p in (20, 40, 80) for test in ("cosine", "IUT")]
    start("Rejection rates at n = 200: 4,000 replicates (1,000)", "Paths", *columns)
    rates("--n 200 --p 20,40,80", ["cosine", "iut"], [0.1, 0.2], PRIMAL)
    columns = [f"n = {n}" for n in range(40, 141, 20)]
    start("Dual rejection rates at p = 200: 4,000 replicates (1,000)", "Paths", *columns)
    rates("--n 40:140:20 --p 200 --rho 0 --tau 0 --df paper", ["cosine"], [0.3, 0.5], DUAL)
