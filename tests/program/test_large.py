"""Problems larger than the memory allowed."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import PAIR, command, cos_of, noted, peak_megabytes, refusal, result, study, table

FIT = f"fit x.npy --pheno p.csv {PAIR} --covariates site --threads 2"


@pytest.mark.parametrize("shape", [(100_000, 120), (120, 100_000)])
@pytest.mark.parametrize("dtype, order", [("<f8", "C"), ("<f4", "F")])
def test_streaming_stays_under_the_cap(shape, dtype, order):
    x = np.random.default_rng(0).random(shape, np.float32)
    x[5, 7] = np.nan
    np.save("x.npy", np.array(x, dtype, order=order))
    people = study(shape[0], 1)[["age", "status", "site"]]
    people.loc[3, "age"] = np.nan
    people.to_csv("p.csv", index=False)
    flags = f"{FIT} --missing fill --permutations 20 --json"
    whole = result(f"{flags[:-7]} --out whole")
    peak, printed = peak_megabytes(f"{flags} --memory 80M --out capped")
    assert peak < 80
    assert cos_of(json.loads(printed)) == approx(cos_of(whole), abs=1e-11)
    assert json.loads(printed)["results"][0]["omnibus"] == approx(whole["results"][0]["omnibus"])
    assert json.loads(printed)["results"][0]["permutation"] == whole["results"][0]["permutation"]
    for name in ("weights.tsv", "scores.tsv"):
        ours, theirs = (table(f"{folder}/{name}").concordant for folder in ("capped", "whole"))
        assert np.abs(ours - theirs).max() < 1e-9


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_the_omnibus_test_needs_room_for_only_one_square(precision):
    np.save("x.npy", np.random.default_rng(0).random((2600, 2200), np.float32))
    study(2600, 1)[["age", "status", "site"]].to_csv("p.csv", index=False)
    flags = f"{FIT} --precision {precision}"
    peak, printed = peak_megabytes(f"{flags} --memory 95M --json")
    capped, whole = (found["results"][0] for found in (json.loads(printed), result(flags)))
    assert peak < 95
    assert capped["omnibus"] == approx(whole["omnibus"])
    assert capped["concordant"]["indirect"] == approx(whole["concordant"]["indirect"])


def test_more_than_two_billion_values():
    """A sparse file of 2.2e9 values, of which the columns that hold data lie at both ends."""
    n, p = 50_000, 45_000
    frame = study(n, 6)
    places = [0, 1, 2, p - 3, p - 2, p - 1]
    x = np.lib.format.open_memmap("x.npy", "w+", "<f4", (n, p), fortran_order=True)
    x[:, places] = frame.iloc[:, 4:]
    np.save("small.npy", x[:, places])
    frame.iloc[:, :4].to_csv("p.csv", index=False)
    names = ",".join(f"X{place + 1}" for place in places)
    assert cos_of(result(f"{FIT} --mediators {names}")) == approx(
        cos_of(result(FIT.replace("x.npy", "small.npy")))
    )


def test_a_factor_that_cannot_fit_is_refused_at_once():
    np.lib.format.open_memmap("x.npy", "w+", "<f4", (9000, 9000))
    study(9000, 1).to_csv("p.csv", index=False)
    assert "needs 654 MB of memory" in refusal(f"{FIT} --memory 200M", 5)


@pytest.fixture
def text(monkeypatch):
    x = np.random.default_rng(0).integers(0, 10, (20_000, 400))
    study(20_000, 1).iloc[:, :4].join(pd.DataFrame(x).add_prefix("m")).to_csv("d.csv", index=False)
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("scratch").resolve()))


def test_text_goes_through_a_file_that_never_has_a_name(text):
    peak, printed = peak_megabytes(f"fit d.csv {PAIR} --memory 60M --threads 2 --json")
    assert peak < 60 and noted(json.loads(printed), "temporary file")
    assert cos_of(json.loads(printed)) == approx(cos_of(result(f"fit d.csv {PAIR}")), abs=1e-10)
    endless = command(f"fit d.csv {PAIR} --memory 60M --threads 2 --permutations 1e9")
    with subprocess.Popen(endless, stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        process.kill()
    assert os.listdir("scratch") == []
