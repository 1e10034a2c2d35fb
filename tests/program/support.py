"""Running the program, making studies, and the method's definition in NumPy."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MAXIE_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "maxie"
SIM = BUILD / "libmaxie-cuda-sim.so"
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared" / "data"
PAIR = "--exposure age --outcome status"


def command(arguments):
    return [str(PROGRAM), *shlex.split(arguments)]


def run(arguments, code=0, **more):
    done = subprocess.run(command(arguments), capture_output=True, timeout=120, **more)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == code, done.stderr
    return done


def result(arguments, **more):
    return json.loads(run(f"{arguments} --json", **more).stdout)


def refusal(arguments, code=3):
    done = run(arguments, code)
    assert done.stdout == ""
    return done.stderr


def peak_megabytes(arguments):
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command(arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return int(done.stderr.split()[-1]) / 1024, done.stdout


def noted(found, words):
    return any(words in warning for warning in found["warnings"])


def cos_of(found):
    return found["results"][0]["cosine"]["cos"]


def table(path):
    return pd.read_csv(path, sep="\t", float_precision="round_trip")


def study(n=30, p=5, seed=0):
    """A table with id, age, status, site and the mediators m0, m1, ..."""
    rng = np.random.default_rng(seed)
    x, age = rng.normal(size=(n, p)), rng.normal(60, 8, n).round(1)
    x[:, 0] += 0.1 * (age - 60)
    risk = x[:, 0] + rng.normal(size=n)
    people = {
        "id": [f"s{i}" for i in range(n)],
        "age": age,
        "status": np.where(risk > np.median(risk), "case", "control"),
        "site": rng.choice(["a", "b", "c"], n),
    }
    return pd.DataFrame(people).join(pd.DataFrame(x.round(4)).add_prefix("m"))


def mediators(frame):
    return frame.filter(regex=r"^m\d+$")


def adjusted(values, covariates=None):
    basis = np.ones((len(values), 1))
    basis = basis if covariates is None else np.c_[basis, covariates]
    return values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0]


def definition(x, a, y, covariates=None):
    """The cosine and the concordant weights, through a pseudo-inverse."""
    x, a, y = (adjusted(np.asarray(v, float), covariates) for v in (x, a, y))
    z = x - np.outer(a, a @ x) / (a @ a)
    inverse = np.linalg.pinv(z, 1e-9)
    p, q = inverse.T @ x.T @ a, z @ inverse @ y
    p, q = p / np.linalg.norm(p), q / np.linalg.norm(q)
    weights = inverse @ (p + q)
    return p @ q, weights / (x @ weights).std(ddof=1)


def expected_cos(frame, covariates=None):
    return definition(mediators(frame), frame.age, frame.status == "case", covariates)[0]


def paths(m, a, y, covariates=None):
    """The indirect effect and the index of a composite."""
    m, a, y = (adjusted(np.asarray(v, float), covariates) for v in (m, a, y))
    alpha = m @ a / (a @ a)
    rest = m - alpha * a
    index = np.corrcoef(m, a)[0, 1] * np.corrcoef(rest, y)[0, 1]
    return alpha * (rest @ y) / (rest @ rest), index
