"""Records what a release prints and stores, for test_release.py to hold later versions to.

Usage: record.py BUILD_DIR, where scripts/build-bindings has built the released commit. It writes
the folder tests/release/VERSION.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
TALL = "../tall.csv --exposure age --outcome status --covariates sex,site --exclude bmi,score,part"
WIDE = "../wide.csv --exposure age --outcome status --covariates sex --exclude bmi,score,site,part"
MANY = "../tall.csv --exposure age,bmi --outcome status,score --covariates sex --exclude site,part"
SITES = "--summaries north.mxs south.mxs"
EVENT = "../events.csv --exposure age --outcome died --covariates sex --mediators 'm*'"

COMMANDS = [
    f"fit {TALL}",
    f"fit {TALL} --precision mixed",
    f"fit {TALL} --device reference",
    f"fit {TALL} --permutations 999 --seed 7",
    f"fit {TALL} --permutations 499 --scheme outcome --blocks site",
    f"fit {TALL} --permutations 999 --stop-after 5 --mediators m3,m4,m5",
    f"fit {TALL} --holdout 0.3 --bootstrap 200",
    f"fit {TALL} --split part --ridge 0.5 --bootstrap 50",
    f"fit {TALL} --ridge cv --folds 4",
    f"fit {TALL} --method maxcor",
    f"fit {TALL} --method reg-y",
    f"fit {TALL} --method reg-a --ridge 2",
    f"fit {TALL} --method lasso-a",
    f"fit {TALL} --method lasso-y --lambda 0.02",
    f"fit {TALL} --compare --bootstrap 20",
    f"fit {TALL} --missing drop --max-missing 0.1",
    f"fit {WIDE}",
    f"fit {WIDE} --standardize --df paper --permutations 299 --scheme outcome",
    f"fit {WIDE} --ridge 1 --holdout 0.3 --bootstrap 20 --permutations 0",
    f"fit {MANY} --permutations 199",
    f"fit {TALL} --missing zero --tests omnibus,iut",
    f"fit {TALL} --curved --by-level --verify",
    f"fit {TALL} --fdr 0.2",
    f"fit {TALL} --sparse 3 --holdout 0.3 --bootstrap 20",
    f"fit {TALL} --sparse cv --folds 3",
    f"fit {WIDE} --fdr 0.5 --permutations 0",
    f"fit {EVENT} --clusters family --fdr 0.1 --holdout 0.3 --bootstrap 50",
    f"fit {EVENT} --family binomial --contrast 50,70 --holdout 0.3 --bootstrap 50",
    f"fit {EVENT} --time left --entry joined --fdr 0.1 --ridge cv --holdout 0.3 --bootstrap 50",
    "score cox ../events.csv --exposure age --outcome died --time left --bootstrap 50",
    f"inspect {TALL}",
    "fit array.npy --pheno ../tall.csv --exposure age --outcome status --covariates sex",
    f"fit {SITES}",
    f"fit {SITES} --site-effects --ridge 1",
    "summarize --show north.mxs",
    "score model ../tall.csv --exposure age --outcome status --bootstrap 50",
    "simulate --design single --n 60 --p 5,70 --alpha-signal 0,0.3 --replicates 200",
    "simulate --design overlap --n 50 --p 8 --methods maxie,maxcor,reg-y,reg-a --replicates 100",
    "simulate --design angle --n 40 --p 6,50 --permutations 39 --replicates 60 --errors t",
    "simulate --design dense --n 30 --p 40 --binary --prevalence 0.3 --replicates 50",
    "simulate --mediators-from ../tall.csv --mediators 'm*' --permutations 19 --replicates 40",
    "simulate --design planted --n 80 --p 6 --family cox --replicates 30",
    "simulate --design planted --n 60 --p 70 --tests omnibus --cluster-size 2 --replicates 30",
    "power --p 20 --angle 50 --r2-exposure 0.3 --r2-outcome 0.1 --n 150 --target 0.8"
    " --replicates 2000",
    "selftest",
]

# Each is run to its end, and then loses its later cells and its results, as a kill would leave it.
SWEEPS = {
    "sweep": "simulate --design single --n 50 --p 4,8,60 --permutations 19 --replicates 40",
    "sweep-real": "simulate --mediators-from ../tall.csv --mediators 'm*' --alpha-signal 0,0.5"
    " --replicates 40",
    "sweep-events": "simulate --design planted --n 60,80 --p 5 --family binomial --replicates 20",
    "sweep-dm": "simulate --design overlap --n 60 --p 8,12 --methods maxie,dm --replicates 10",
}

STORES = [
    f"fit {TALL} --holdout 0.3 --bootstrap 20 --out model",
    "score model ../tall.csv --out scored",
    f"fit {EVENT} --time left --fdr 0.1 --sparse 3 --out cox",
    f"fit {TALL} --missing zero --out zeros",
    "convert ../tall.csv --mediators 'm*' --out array.npy",
    *(
        f"summarize {site}.csv --exposure age --outcome status --covariates sex --mediators 'm*'"
        f" --site {site} --out {site}.mxs"
        for site in ("north", "south")
    ),
]

PICKLE = """
import pickle, warnings, maxie, pandas
warnings.simplefilter("ignore")
study = pandas.read_csv("../tall.csv", index_col="id").drop(columns=["bmi", "score", "part"])
fit = maxie.fit(study, "age", "status", covariates=["sex", "site"], holdout=0.3, bootstrap=20)
x = study.filter(regex="^m").fillna(0).to_numpy()
bare = maxie.fit(x, study.age.to_numpy(), (study.status == "case").to_numpy(float))
pickle.dump({"fit": fit, "bare": bare}, open("fits.pickle", "wb"), protocol=4)
events = pandas.read_csv("../events.csv", index_col="id").drop(columns=["joined", "family"])
cox = maxie.fit(events, "age", "died", covariates="sex", time="left", fdr=0.1)
pickle.dump(cox, open("cox.pickle", "wb"), protocol=4)
"""

RDS = """
library(maxie)
study <- read.csv("../tall.csv", row.names = "id")
study <- study[setdiff(names(study), c("bmi", "score", "part"))]
fit <- suppressWarnings(maxie(status ~ age | . | sex + site, study, holdout = 0.3, bootstrap = 20,
                              seed = 1))
scaled <- suppressWarnings(maxie(status ~ age | m0 + scale(m1) + log(m2 + 9) | sex, study,
                                 seed = 1))
saveRDS(list(fit = fit, scaled = scaled), "fits.rds")
events <- read.csv("../events.csv", row.names = "id")
saveRDS(maxie(survival::Surv(left, died) ~ age | m0 + m1 + m2 + m3 | sex, events, fdr = 0.1,
              seed = 1), "cox.rds")
"""


def output_of(*command: str | Path, **variables: str) -> str:
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, env=os.environ | variables
    )
    return done.stdout


def maxie(build: Path, arguments: str) -> str:
    return output_of(build / "maxie", *shlex.split(arguments))


def store_files(build: Path) -> None:
    header, *rows = Path("../tall.csv").read_text().splitlines(keepends=True)
    Path("north.csv").write_text("".join([header, *rows[:45]]))
    Path("south.csv").write_text("".join([header, *rows[45:]]))
    for arguments in STORES:
        maxie(build, f"{arguments} --quiet")
    for path in [Path("north.csv"), Path("south.csv"), *Path().glob("*/report*")]:
        path.unlink()
    Path("scored/scores.tsv").rename("scores.tsv")
    shutil.rmtree("scored")
    output_of(sys.executable, "-c", PICKLE, PYTHONPATH=str(build / "python"))
    output_of("Rscript", "-e", RDS.replace("\n\n", "\n"), R_LIBS=str(build / "r"))


def interrupt_sweep(build: Path, name: str, arguments: str) -> dict[str, object]:
    printed = json.loads(maxie(build, f"{arguments} --out {name} --json --quiet"))
    cells = sorted(Path(name, "cells").iterdir())
    for path in [*Path(name).glob("*.*"), cells[-1]]:
        path.unlink()
    return {"arguments": arguments, "kept": len(cells) - 1, "printed": printed}


def flags_of(build: Path) -> dict[str, list[str]]:
    commands = [
        "fit",
        "score",
        "inspect",
        "simulate",
        "power",
        "summarize",
        "convert",
        "devices",
        "selftest",
    ]
    return {
        command: [
            " ".join(line.split("  ")[1].split()[:2])
            for line in maxie(build, f"{command} --help").splitlines()
            if line.startswith("  --")
        ]
        for command in commands
    }


def main(build: Path) -> None:
    folder = HERE / maxie(build, "--version").split()[-1]
    folder.mkdir()
    os.chdir(folder)
    store_files(build)
    symbols = output_of("nm", "-D", "--defined-only", build / "libmaxie.so").splitlines()
    interface = {
        "flags": flags_of(build),
        "symbols": [line.split()[-1] for line in symbols if " T " in line],
    }
    Path("interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    shutil.copy(build.parent / "include/maxie/maxie.h", "maxie.h.txt")
    sweeps = {name: interrupt_sweep(build, name, line) for name, line in SWEEPS.items()}
    Path("sweeps.json").write_text(json.dumps(sweeps) + "\n")
    with Path("printed.jsonl").open("w") as out:
        for arguments in COMMANDS:
            printed = json.loads(maxie(build, f"{arguments} --json --quiet"))
            print(json.dumps({"arguments": arguments, "printed": printed}), file=out)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
