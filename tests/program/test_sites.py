"""Federated summaries."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import FIXTURES, PAIR, cos_of, mediators, noted, refusal, result, run, study, table

FLAGS = f"{PAIR} --covariates site"
POOLED = "fit --summaries a.mxs b.mxs c.mxs"


def summarize(name, frame, flags=FLAGS):
    frame.to_csv(f"{name}.csv", index=False)
    return result(f"summarize {name}.csv {flags} --out {name}.mxs")


def three_sites(offset=1.0, device="cpu"):
    parts = [
        study(n, 6, seed).assign(centre=name)
        for seed, (name, n) in enumerate(zip("abc", (40, 25, 60), strict=True))
    ]
    for k, part in enumerate(parts):
        part[list(mediators(part))] += offset * np.random.default_rng(k).normal(size=6)
        part["id"] += part.centre
    parts[1] = parts[1].replace({"site": {"a": "d"}, "status": {"case": "control"}}).iloc[:, ::-1]
    parts[2] = parts[2].assign(m2=offset, spare=np.arange(60) % 7)
    for name, part in zip("abc", parts, strict=True):
        summarize(name, part, f"{FLAGS} --device {device}")
    pd.concat(parts).drop(columns="spare").to_csv("all.csv", index=False)


def assert_same_fit(flags, stacked_flags, tolerance=1e-9):
    ours, theirs = (
        result(f"{POOLED} {flags} --out o"),
        result(f"fit all.csv {stacked_flags} --out t"),
    )
    assert [ours[key] for key in ("n", "p", "rank")] == [theirs[key] for key in ("n", "p", "rank")]
    for key in ("cosine", "iut", "concordant", "suppression"):
        pair = [
            {k: v for k, v in one["results"][0][key].items() if not isinstance(v, list)}
            | {"proportion_unstable": None}  # it takes rows to tell
            for one in (ours, theirs)
        ]
        assert pair[0] == approx(pair[1], rel=tolerance)
    weights = [table(f"{folder}/weights.tsv").select_dtypes("number").to_numpy() for folder in "ot"]
    assert weights[0] == approx(weights[1], rel=100 * tolerance, nan_ok=True)
    return ours


@pytest.mark.parametrize(
    "flags", ["", "--method maxcor", "--method reg-y", "--method reg-a", "--ridge 0.5"]
)
def test_pooling_equals_stacking(flags, device):
    three_sites(device=device)
    found = assert_same_fit(f"{flags} --device {device}", f"{FLAGS} {flags}")
    assert noted(found, "not every site has: 'spare'") and noted(found, "level 'd' of 'site'")
    run("score o all.csv --out scored")
    assert list(table("scored/scores.tsv").concordant) == approx(
        list(table("t/scores.tsv").concordant)
    )


@pytest.mark.parametrize("offset", [1, 1e5])
def test_site_effects_with_means_that_differ(offset):
    three_sites(offset)
    assert_same_fit("--site-effects", f"{FLAGS},centre")
    assert_same_fit("", FLAGS, 1e-9 if offset == 1 else 1e-8)


def test_collinear_mediators_keep_their_rank():
    frame = study(90, 5).assign(m5=lambda made: made.m0 - made.m1, m6=lambda made: made.m2)
    for k, name in enumerate("abc"):
        summarize(name, frame[k::3])
    frame.to_csv("all.csv", index=False)
    assert assert_same_fit("", FLAGS)["rank"] == 5


def test_show_lists_all_that_leaves():
    frame = study()
    summarize("a", frame, f"{PAIR} --site north")
    shown = result("summarize --show a.mxs")
    values = np.c_[mediators(frame), frame.age, frame.status == "case"]
    assert shown["means"] == approx(list(values.mean(axis=0)))
    assert np.concatenate(shown["cross_products"]) == approx(
        (29 * np.cov(values.T))[np.triu_indices(7)]
    )
    content = Path("a.mxs").read_bytes()
    assert len(content) == 20 + struct.unpack("<I", content[12:16])[0] + 8 * (7 + 28)
    assert b"s17" not in content and b"a.csv" not in content
    assert "north" in run("summarize --show a.mxs").stdout


def test_small_sites_need_their_flag():
    study(7, 5).to_csv("a.csv", index=False)
    assert "--allow-small-site" in refusal(f"summarize a.csv {PAIR} --out a.mxs")
    assert not Path("a.mxs").exists()
    assert noted(result(f"summarize a.csv {PAIR} --out a.mxs --allow-small-site"), "reveal")
    assert noted(summarize("b", study().assign(site=["x"] + ["y"] * 29)), "stands alone")


def test_damaged_files_are_refused():
    summarize("a", study())
    good = Path("a.mxs").read_bytes()
    newer = good[:8] + struct.pack("<I", 2) + good[12:-4]
    for content, words in (
        (good[:-9], "checksum"),
        (good[:-20] + bytes([good[-20] ^ 1]) + good[-19:], "checksum"),
        (newer + struct.pack("<I", zlib.crc32(newer)), "version 2"),
        (b"id,age\n", "not a file of summaries"),
    ):
        Path("a.mxs").write_bytes(content)
        assert words in refusal("fit --summaries a.mxs")


@pytest.mark.parametrize(
    "other, flags, words",
    [
        (study()[::-1].drop(columns="m4"), FLAGS, "same site twice"),
        (study(seed=1), f"{FLAGS} --site north", "same site twice"),
        (
            study(seed=1),
            FLAGS.replace("status", "status=control"),
            "conflicting codings of 'status'",
        ),
        (study(seed=1).assign(status=np.arange(30) % 2), FLAGS, "conflicting codings of 'status'"),
        (study(seed=1).assign(site=np.arange(30) % 3), FLAGS, "conflicting codings: 'site'"),
        (study(seed=1), PAIR, "no covariate 'site'"),
    ],
)
def test_sites_that_conflict(other, flags, words):
    summarize("a", study(), f"{FLAGS} --site north")
    summarize("b", other, flags)
    assert words in refusal("fit --summaries a.mxs b.mxs")


@pytest.mark.parametrize("flags", ["--permutations 9", "--holdout 0.3", "--ridge cv", "dual"])
def test_what_needs_rows_is_refused(flags):
    summarize("a", study(30, 40 if flags == "dual" else 4), f"{PAIR} --allow-small-site")
    assert "needs the samples' rows" in refusal(
        f"fit --summaries a.mxs {flags.replace('dual', '')}", 2
    )


def test_summaries_of_format_version_1_still_pool():
    stored = result(f"fit --summaries {FIXTURES}/site-v1.mxs")
    assert cos_of(stored) == approx(cos_of(result(f"fit {FIXTURES}/stored.csv {FLAGS}")), abs=1e-12)
