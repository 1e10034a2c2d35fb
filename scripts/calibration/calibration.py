"""Prints docs/calibration.md: each test's size and power, as the program finds them.

Usage: calibration.py DATA_DIR [REPLICATES]

DATA_DIR holds ovarian.csv and alzheimer.csv, which the page describes.
"""

import json
import shlex
import subprocess
import sys
import tempfile
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

PROGRAM = Path(__file__).resolve().parents[2] / "build" / "maxie"
TESTS = {"cosine": "Cosine", "permutation": "Permutation", "iut": "IUT", "omnibus": "Omnibus"}
LEVEL, PERMUTATIONS, PATIENTS = 0.05, 199, 128
EVERY_TEST = f"--tests omnibus,cosine,iut --permutations {PERMUTATIONS}"
Rates = dict[str, float | None]

PLANTED = "--design planted --beta-signal 0"
NO_PATHS = f"{PLANTED} --alpha-signal 0"
GENES = "--design composite --mediators-from genes.csv"
PROTEINS = "--design composite --mediators-from proteins.csv"

NULLS = {
    "Mediators and a binary outcome both curve with the exposure": f"{NO_PATHS} --n 3000 --p 100"
    " --exposure-law uniform --nonlinear exposure --nonlinear-y 0 --tau 0.9 --binary"
    " --prevalence 0.1",
    "They and the exposure all curve with a covariate": f"{NO_PATHS} --n 3000 --p 100"
    " --nonlinear covariate --tau 0 --binary --prevalence 0.1",
    "A skewed exposure acts through its logarithm": f"{NO_PATHS} --n 1000 --p 100"
    " --exposure-law skewed --nonlinear exposure --nonlinear-x 0.3 --nonlinear-y 1 --tau 0",
    "The exposure acts in one of two groups": f"{NO_PATHS} --n 1000 --p 100 --nonlinear group"
    " --nonlinear-x 0.2 --tau 0",
    "Genes, with three samples assayed twice": f"{GENES} --alpha-signal 0 --beta-signal 0 --tau 0"
    " --duplicates 3",
    "Genes and a real exposure, under which the outcome has three times the SD": None,
    "A tenth exposed, with shifted mediators and twice the noise": f"{PLANTED} --n 500 --p 50"
    " --exposed 0.1 --active 50 --alpha-signal 0.5 --sd-ratio 2",
    "40 people with four visits each": f"{PLANTED} --n 160 --p 20 --cluster-size 4 --active 5"
    " --alpha-signal 0.5",
    "Skewed mediators, 4% exposed, no exposure path": "--design planted --n 500 --p 200"
    " --exposed 0.04 --mediator-law skewed --active 5 --alpha-signal 0 --beta-signal 0.5",
    "Genes, with a strong outcome path and no exposure path": f"{GENES} --active 20"
    " --alpha-signal 0 --beta-signal 2",
}
LEAST = "Proteins, a mix of their 47 least components"
SIGNALS = {
    "The paper's `single`": "--n 200 --p 80",
    "The paper's dual": "--n 60 --p 200 --rho 0 --tau 0 --alpha-signal 0.5 --beta-signal 0.5",
    "Three mediators of 3,000": "--design planted --n 200 --p 3000 --active 3",
    "Two mediators that cancel": "--design planted --n 200 --p 40 --active 2 --signal cancelling",
    "Genes, one of them": f"{GENES} --alpha-signal 0.5 --beta-signal 0.5",
    "Genes, the sum of all": f"{GENES} --active 158",
    "Proteins, the sum of 20": f"{PROTEINS} --active 20 --alpha-signal 0.2 --beta-signal 0.2",
    "Independent mediators, the sum of all": "--design composite --n 200 --p 40 --active 40",
    LEAST: f"{PROTEINS} --signal least --active 47",
}

OPENING = """\
# Size and power of the tests

How often each test rejects at {level}, in {replicates:,} simulated studies a row. A rate's standard
error is {null_error:.3f} at {level}, and at most {error:.3f}. Permutation is the cosine test with
{permutations} permutations of the exposure. The IUT is undefined for as many mediators as samples.
[results.md](results.md) says which p-value to quote.

## No mediation

Bold marks a rate more than three standard errors above {level}.
"""

CLOSING = """
## Running it again

    scripts/calibrate DATA_DIR {replicates}

writes this page. The flags above go to `maxie simulate {every_test}`;
[sweeps.md](sweeps.md) explains them. `DATA_DIR` holds two files, which are not part of maxie:

- `ovarian.csv` is `dataOvarian1` of the R package joint.Cox, curated by Ganzfried et al. (2013),
  with the columns `id`, `time`, `event`, `debulk`, `study` and then the genes. `genes.csv` above is
  its 158 genes, on {patients} patients drawn at random.
- `alzheimer.csv` is `ad_data` of the R package modeldata, from Craig-Schapiro et al. (2011).
  `proteins.csv` is its 127 proteins, on all 333 people.

The real exposure is having been in the largest of the four ovarian studies. The script draws that
row's outcomes itself, and passes them to `maxie fit`.
"""


def maxie(arguments: str, folder: Path) -> dict[str, Any]:
    command = [str(PROGRAM), *shlex.split(arguments), "--json", "--quiet"]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout))


def prepare(data: Path, folder: Path) -> pd.Series:
    """Writes the two matrices, and returns the real exposure of the genes' patients."""
    ovarian = pd.read_csv(data / "ovarian.csv")
    chosen = ovarian.iloc[np.sort(np.random.default_rng(1).permutation(len(ovarian))[:PATIENTS])]
    clinical = ["id", "time", "event", "debulk", "study"]
    chosen.drop(columns=clinical).to_csv(folder / "genes.csv", index=False)
    proteins = pd.read_csv(data / "alzheimer.csv").drop(
        columns=["age", "male", "Genotype", "Class"]
    )
    proteins.to_csv(folder / "proteins.csv", index=False)
    return (chosen.study == ovarian.study.mode()[0]).astype(int).reset_index(drop=True)


def with_real_exposure(exposure: pd.Series, replicates: int, folder: Path) -> Rates:
    noise = np.random.default_rng(2).normal(size=(len(exposure), replicates))
    outcomes = pd.DataFrame(noise).mul(1 + 2 * exposure, axis=0).add_prefix("Y_")
    table = pd.concat([pd.read_csv(folder / "genes.csv"), exposure.rename("A"), outcomes], axis=1)
    table.to_csv(folder / "real.csv", index=False)
    pairs = maxie(f"fit real.csv --exposure A --outcome 'Y_*' {EVERY_TEST}", folder)["results"]
    return {
        test: float(np.mean([pair[test]["p"] <= LEVEL for pair in pairs]))
        for test in ("cosine", "permutation", "omnibus")
    }


def simulated(flags: str, replicates: int, folder: Path) -> Rates:
    found = maxie(f"simulate {flags} {EVERY_TEST} --replicates {replicates}", folder)
    return dict(found["cells"][0]["reject"])


def print_table(designs: dict[str, Any], rates: dict[str, Rates], bold_above: float) -> None:
    print("| Design |", " | ".join(TESTS.values()), "| Flags |")
    print("|", " | ".join(["---"] * (len(TESTS) + 2)), "|")
    for name, flags in designs.items():
        fields = [shown(rates[name].get(test), bold_above) for test in TESTS]
        print("|", " | ".join([name, *fields, f"`{flags}`" if flags else "see below"]), "|")


def shown(rate: float | None, bold_above: float) -> str:
    if rate is None:
        return "-"
    return f"**{rate:.3f}**" if rate > bold_above else f"{rate:.3f}"


def print_winner(rates: Rates) -> None:
    cosine, omnibus = rates["cosine"] or 0, rates["omnibus"] or 0
    if cosine <= omnibus:
        sys.exit("the cosine test no longer wins the last row: rewrite the sentence on it")
    print(f"\nIn the last row the cosine test wins, with {cosine:.2f} against {omnibus:.2f}.")
    print("It weighs every direction of the mediators alike, where the omnibus test favours single")
    print("mediators and the directions of large variance.")


def main(data: Path, replicates: int) -> None:
    rates: dict[str, Rates] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        exposure = prepare(data, folder)
        for design, flags in (NULLS | SIGNALS).items():
            if flags:
                rates[design] = simulated(flags, replicates, folder)
            else:
                rates[design] = with_real_exposure(exposure, replicates, folder)
    null_error = sqrt(LEVEL * (1 - LEVEL) / replicates)
    facts = {"level": LEVEL, "replicates": replicates, "permutations": PERMUTATIONS}
    print(OPENING.format(null_error=null_error, error=0.5 / sqrt(replicates), **facts))
    print_table(NULLS, rates, LEVEL + 3 * null_error)
    print("\n## Some mediation\n")
    print_table(SIGNALS, rates, 1)
    print_winner(rates[LEAST])
    print(CLOSING.format(every_test=EVERY_TEST, patients=PATIENTS, **facts), end="")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) == 3 else 500)
