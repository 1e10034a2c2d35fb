"""maxie fit, from its flags to its files."""

import json
import os
import pty
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats
from support import (
    BUILD,
    PAIR,
    ROOT,
    SIM,
    adjusted,
    command,
    cos_of,
    definition,
    expected_cos,
    mediators,
    noted,
    paths,
    refusal,
    result,
    run,
    study,
    table,
)


@pytest.fixture
def frame():
    made = study(60, 6)
    made.to_csv("d.csv", index=False)
    return made


def test_real_data_give_the_expected_values(shared, device):
    for case in json.loads((shared / "expected.json").read_text()):
        found = result(f"fit {shared}/{case['args']} --device {device} --permutations 0 --out o")
        pair, weights = found["results"][0], table("o/weights.tsv").set_index("mediator")
        assert found["backend"] == ("cuda-simulated" if device == "cuda" else device)
        assert (found["n"], found["p"]) == (case["n"], case["p"])
        for key in {"cosine", "iut", "concordant", "suppression"} & set(case):
            ours = pair[key] and {name: pair[key][name] for name in case[key]}
            assert ours == (case[key] and approx(case[key], rel=1e-8, abs=0))
        for which, values in case["weights"].items():
            assert dict(weights[which][list(values)]) == approx(values, rel=1e-7)


def test_the_files_hold_the_definition(frame, device):
    found = result(f"fit d.csv {PAIR} --covariates site --out a/b --verify --device {device}")
    x, sites = mediators(frame).to_numpy(), pd.get_dummies(frame.site).to_numpy(float)[:, 1:]
    cos, expected = definition(x, frame.age, frame.status == "case", sites)
    weights, scores = table("a/b/weights.tsv"), table("a/b/scores.tsv")
    assert json.loads(Path("a/b/result.json").read_text()) == found
    assert cos_of(found) == approx(cos, abs=1e-12)
    assert found["verify"]["largest_difference"] < 1e-11
    assert list(weights)[:5] == ["exposure", "outcome", "mediator", "concordant", "suppression"]
    assert weights.concordant.to_numpy() == approx(expected)
    assert weights.concordant_per_sd.to_numpy() == approx(expected * x.std(axis=0, ddof=1))
    assert scores.concordant.to_numpy() == approx(adjusted(x @ expected, sites))
    assert list(scores["sample"]) == list(frame.id)


def test_the_tests_match_scipy(frame):
    pair = result(f"fit d.csv {PAIR}")["results"][0]
    x, y = mediators(frame), (frame.status == "case").to_numpy(float)

    def f_test(values, small, large, df):
        before, after = (np.sum(adjusted(values, given) ** 2) for given in (small, large))
        return stats.f.sf((before - after) / 6 / (after / df), 6, df)

    t = pair["cosine"]["t"]
    assert pair["cosine"]["p"] == approx(2 * stats.t.sf(abs(t), 5))
    assert pair["cosine"]["p_suppression"] == approx(stats.t.cdf(t, 5))
    assert pair["iut"]["p_alpha"] == approx(f_test(frame.age.to_numpy(), None, x, 53))
    assert pair["iut"]["p_beta"] == approx(f_test(y, frame.age, np.c_[frame.age, x], 52))


@pytest.mark.parametrize("method, kind, key", [("maxie", 0, "indirect"), ("maxcor", 1, "index")])
@pytest.mark.parametrize("seed", range(3))
def test_no_numerical_optimiser_does_better(method, kind, key, seed):
    frame = study(40, 4, seed)
    frame.to_csv("d.csv", index=False)
    pair = result(f"fit d.csv {PAIR} --method {method}")["results"][0]
    x, a, y = mediators(frame).to_numpy(), frame.age.to_numpy(), frame.status == "case"
    starts = np.random.default_rng(seed).normal(size=(4, 4))
    for sign, which in ((1, "concordant"), (-1, "suppression")):
        runs = [
            optimize.minimize(lambda w, s: -s * paths(x @ w, a, y)[kind], w, sign) for w in starts
        ]
        best = -min(one.fun for one in runs)
        assert best - 1e-12 <= sign * pair[which][key] <= best + 1e-5


def test_standardize_is_dividing_by_the_sd():
    frame = study(20, 40)
    frame["m1"] *= 1000
    frame.to_csv("d.csv", index=False)
    assert noted(result(f"fit d.csv {PAIR}"), "consider --standardize")
    frame[list(mediators(frame))] /= mediators(frame).std()
    assert cos_of(result(f"fit d.csv {PAIR} --standardize")) == approx(expected_cos(frame))


def test_the_summary_says_what_was_used(frame):
    done = run(f"fit d.csv {PAIR} --details")
    for words in ("case = 1, control = 0", "Cosine test", "IUT", "suppression", "m0", "optimistic"):
        assert words in done.stdout
    assert "skipped 1 column (holds text): 'site'" in done.stderr
    assert run(f"fit d.csv {PAIR} --quiet").stderr == ""
    assert "control = 1" in run("fit d.csv --exposure age --outcome status=control").stdout


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        ("", 2, "a command is needed"),
        ("fti", 2, "did you mean 'fit'"),
        (f"fit d.csv {PAIR} --covariate site", 2, "did you mean '--covariates'"),
        (f"fit d.csv {PAIR} --rho 1", 2, "does not apply"),
        (f"fit d.csv {PAIR} --seed 1 --seed 2", 2, "twice"),
        (f"fit d.csv {PAIR} --seed", 2, "needs a value"),
        ("fit d.csv --exposure age", 2, "needs --outcome"),
        ("fit d.csv --exposure aeg --outcome status", 2, "did you mean 'age'"),
        (f"fit d.csv {PAIR} --exclude m9", 2, "has no 'm9'"),
        (f"fit d.csv {PAIR} --covariates age", 2, "both the exposure and the covariate"),
        (f"fit d.csv {PAIR} --save-null", 2, "needs --out"),
        ("fit d.csv --exposure age --outcome site", 3, "--outcome site=c"),
        (f"fit absent.csv {PAIR}", 3, "absent.csv: cannot open"),
        (f"fit d.csv {PAIR} --exclude 'm*'", 4, "no column of numbers"),
        (f"fit d.csv {PAIR} --out d.csv/x", 5, "cannot write"),
        (f"fit d.csv {PAIR} --memory 1M", 5, "allow at least"),
    ],
)
def test_mistakes_get_their_exit_code(frame, arguments, code, words):
    assert words in refusal(arguments, code)


def test_help_and_version():
    assert "Examples" in run("--help").stdout
    assert "--standardize" in run("fit --help").stdout
    assert run("--version").stdout.startswith("maxie 0.")


def test_the_example_runs():
    found = result(f"fit {ROOT}/examples/study.csv {PAIR} --covariates sex,site")
    assert found["results"][0]["cosine"]["p"] < 0.01


def test_a_full_disk_leaves_the_old_files(frame):
    run(f"fit d.csv {PAIR} --out o")
    before = {path: path.read_bytes() for path in Path("o").iterdir()}

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    done = run(f"fit d.csv {PAIR} --exclude m1 --out o", 5, preexec_fn=limit)
    assert "cannot write o/" in done.stderr
    assert {path: path.read_bytes() for path in Path("o").iterdir()} == before


def test_devices_and_selftest(device):
    found = result(f"selftest --device {device}")
    assert found["failed"] == 0 and len(found["checks"]) > 10
    assert result("devices")["cuda"]["available"] == SIM.exists()


def test_cuda_without_a_gpu_says_why(frame, monkeypatch):
    monkeypatch.delenv("MAXIE_CUDA_PLUGIN")
    if SIM.exists():
        Path("libmaxie-cuda.so").write_bytes(SIM.read_bytes())  # must not be picked up
    cuda = result("devices")["cuda"]
    if cuda["available"]:
        assert cuda["backend"] == "cuda"
        assert result("selftest --device cuda")["failed"] == 0
    else:
        assert cuda["reason"] in refusal(f"fit d.csv {PAIR} --device cuda", 5)
    monkeypatch.setenv("MAXIE_CUDA_PLUGIN", str(BUILD / "libmaxie.so"))
    assert "not the CUDA plug-in" in refusal(f"fit d.csv {PAIR} --device cuda", 5)


def test_wide_data_lead_with_permutations():
    study(20, 40).to_csv("d.csv", index=False)
    assert result(f"fit d.csv {PAIR}")["results"][0]["permutation"]["count"] == 9999
    assert result(f"fit d.csv {PAIR} --permutations 0")["results"][0]["permutation"] is None
    summary = run(f"fit d.csv {PAIR} --details").stdout
    assert summary.index("Permutation") < summary.index("Cosine test")


def test_many_pairs_get_q_values_and_their_own_samples():
    frame = study(50, 4)
    for k in range(4):
        frame[f"y{k}"] = 0.4 * k * frame.m0 + np.random.default_rng(k + 9).normal(size=50)
    frame.loc[:4, ["y2", "y3"]] = np.nan
    frame.to_csv("d.csv", index=False)
    flags = "--permutations 199 --blocks site --save-null --out o"
    found = result(f"fit d.csv --exposure age --outcome 'y*,status' {flags}")
    tests, null = table("o/tests.tsv"), table("o/null.tsv")
    assert list(tests.n) == [50, 50, 45, 45, 50] and noted(found, "2 factorisations")
    rest = frame[5:]
    assert tests.cos[3] == approx(definition(mediators(rest), rest.age, rest.y3)[0])
    p = tests.p_permutation.to_numpy()
    ranks = stats.rankdata(p, "max")
    assert list(tests.q) == approx([min(1, *(5 * p / ranks)[p >= own]) for own in p])
    assert (null[null.outcome == "y1"].t.abs() >= abs(tests.t[1])).sum() == tests.exceedances[1]
    assert (tests.p_fwer >= p).all()


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_and_ctrl_c(frame, terminal):
    reading, writing = pty.openpty() if terminal else os.pipe()
    arguments = command(f"fit d.csv {PAIR} --covariates site --permutations 1e12 --json")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=writing) as process:
        seen = b""
        while b"left" not in seen:
            seen += os.read(reading, 1000)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate(timeout=60)[0])
    assert (b"\r" in seen and b"[" in seen) == terminal and b"/s" in seen
    assert process.returncode == 130 and found["partial"]
    assert 0 < found["results"][0]["permutation"]["count"] < 1e12
