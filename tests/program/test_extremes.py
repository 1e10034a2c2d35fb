"""Every number that a flag takes, at its extremes: an answer or a refusal, never a crash."""

import re
import subprocess

import pytest
from support import PAIR, command, refusal, run, study

FIT = f"fit d.csv {PAIR} --covariates site"
SWEEP = "simulate --n 30 --p 5 --replicates 3"
POWER = "power --p 10 --n 100 --angle 60 --r2-exposure 0.3 --r2-outcome 0.1 --replicates 50"
HUGE = [2**61, 2**63 - 1, 2**63]
WHOLE = [0, 1, 2**31, 2**32 + 1, *HUGE]
REAL = [0, 1e-320, 1e300, -1.7e308, "inf", "nan"]
FRACTION = [0, 1e-300, 1 - 1e-16, 1]
SIZE = [1, 3e18, "9e18T"]

# flag: the command to add it to, and values that ask for little work or for impossibly much
CASES = {
    "permutations": (f"{FIT} --stop-after 1 --exclude m0", WHOLE),
    "stop-after": (f"{FIT} --permutations 20", WHOLE),
    "block": (f"{FIT} --permutations 20", WHOLE),
    "threads": (f"{FIT} --permutations 20", WHOLE),
    "seed": (f"{FIT} --permutations 20 --holdout 0.3", WHOLE),
    "gpu-from": (FIT, WHOLE),
    "bootstrap": (f"{FIT} --holdout 0.3", [0, 1, *HUGE]),
    "folds": (f"{FIT} --ridge cv", WHOLE),
    "ridge": (FIT, [*REAL, 9e99]),
    "lambda": (f"{FIT} --method lasso-y", REAL),
    "holdout": (FIT, FRACTION),
    "max-missing": (FIT, FRACTION),
    "memory": (f"{FIT} --permutations 20", SIZE),
    "panel": (f"{FIT} --permutations 20", SIZE),
    "n": (SWEEP, [*WHOLE, "1:1e18:1", "10:20:1e-300", "10:20:0"]),
    "p": (SWEEP, WHOLE),
    "replicates": (SWEEP, [0, 1, *HUGE]),
    **dict.fromkeys(["rho", "tau", "sigma", "alpha-signal", "beta-signal"], (SWEEP, REAL)),
    "overlap": (f"{SWEEP} --design overlap", REAL),
    "level": (SWEEP, FRACTION),
    "prevalence": (f"{SWEEP} --binary", FRACTION),
    **dict.fromkeys(["angle", "r2-exposure", "r2-outcome"], (POWER, [*REAL, 1 - 1e-16])),
    "target": (POWER.replace("--n 100", ""), FRACTION),
}


@pytest.fixture(autouse=True)
def data(in_scratch_folder):
    study(60, 5).to_csv("d.csv", index=False)


@pytest.mark.parametrize("flag", CASES)
def test_an_extreme_value_gets_an_answer_or_a_reason(flag):
    base, values = CASES[flag]
    for value in values:
        arguments = re.sub(rf"--{flag} \S+", "", base) + f" --{flag}={value} --quiet"
        done = subprocess.run(command(arguments), capture_output=True, text=True, timeout=60)
        assert done.returncode in (0, 2, 4, 5), (arguments, done.stderr)
        assert done.stderr.startswith("maxie: error: ") == (done.returncode != 0), arguments


@pytest.mark.parametrize("count", HUGE[:2])
def test_what_cannot_be_kept_is_refused_by_name(count):
    assert "--bootstrap needs" in refusal(f"{FIT} --holdout 0.3 --bootstrap {count}", 5)
    assert "--save-null needs" in refusal(f"{FIT} --permutations {count} --save-null --out o", 5)
    run(f"{FIT} --out model")
    assert "--bootstrap needs" in refusal(f"score model d.csv {PAIR} --bootstrap {count}", 5)
