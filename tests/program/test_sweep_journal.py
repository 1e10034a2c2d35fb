"""Which finished cells a sweep takes from --out, and which it runs again."""

import json
import shutil

import numpy as np
import pytest
from scipy import stats
from support import FIXTURES, ROOT, noted, result, run

RELEASES = ROOT / "tests" / "release"
KEPT = json.loads((RELEASES / "0.1.0" / "sweeps.json").read_text())


def test_standardised_matrices_do_not_share_cells():
    sweep = "simulate --mediators-from x.npy --replicates 20"
    matrices = stats.zscore(np.random.default_rng(0).normal(size=(2, 30, 4)), axis=1)
    for x, resumed in zip([*matrices, matrices[0][::-1], matrices[0]], [0, 0, 0, 1], strict=True):
        np.save("x.npy", x)
        found = result(f"{sweep} --out o")
        assert found["resumed"] == resumed
        assert found["cells"] == result(sweep)["cells"]


def test_each_setting_makes_a_cell_of_its_own():
    changes = [
        "",
        "--active 2",
        "--active 2 --signal cancelling",
        "--exposure-law uniform",
        "--exposure-law skewed",
        "--exposed 0.5",
        "--mediator-law skewed",
        "--nonlinear exposure",
        "--nonlinear group",
        "--nonlinear group --nonlinear-x 1",
        "--nonlinear group --nonlinear-y 1",
        "--sd-ratio 2",
        "--cluster-size 2",
        "--cluster-size 2 --icc 0.1",
        "--duplicates 1",
    ]
    sweep = "simulate --design planted --n 30 --p 3 --replicates 3 --out o"
    found = [result(f"{sweep} {change}") for change in changes]
    assert not any(one["resumed"] for one in found)
    assert len({one["cells"][0]["t"]["mean"] for one in found}) == len(changes)
    assert result(f"{sweep} {changes[-2]}")["resumed"] == 1

    more_tests = result(f"{sweep} --tests omnibus,cosine,iut")
    assert more_tests["resumed"] == 0
    assert more_tests["cells"][0]["t"]["mean"] == pytest.approx(found[0]["cells"][0]["t"]["mean"])


@pytest.fixture
def released(tmp_path, monkeypatch):
    shutil.copytree(RELEASES, tmp_path / "release")
    monkeypatch.chdir(tmp_path / "release" / "0.1.0")


def test_a_released_cell_gains_the_later_keys(released):
    arguments = KEPT["sweep"]["arguments"]
    resumed, fresh = result(f"{arguments} --out sweep"), result(arguments)
    assert resumed["resumed"] == 2
    for old, new in zip(resumed["cells"], fresh["cells"], strict=True):
        assert old.keys() == new.keys() and old["reject"] == new["reject"]
    assert "Rejection rates" in run(f"{arguments} --out sweep").stdout


def test_released_cells_of_dm_are_run_again(released):
    kept = KEPT["sweep-dm"]
    found = result(f"{kept['arguments']} --out sweep-dm")
    assert found["resumed"] == 0 and noted(found, "DM has been corrected")
    assert found["cells"] == result(kept["arguments"])["cells"]
    assert found["cells"][0]["mean"]["dm"]["indirect"] != pytest.approx(
        kept["printed"]["cells"][0]["mean"]["dm"]["indirect"]
    )
    assert result(f"{kept['arguments']} --out sweep-dm")["resumed"] == 2


def test_released_cells_of_real_mediators_resume_only_for_their_tests(released):
    arguments = f"{KEPT['sweep-real']['arguments']} --missing mean --out sweep-real"
    assert result(f"{arguments} --tests omnibus,cosine,iut")["resumed"] == 0
    found = result(arguments)
    assert found["resumed"] == 1 and noted(found, "only by their means and SDs")


def test_a_released_cell_that_may_hold_cases_alone_is_run_again():
    shutil.copytree(FIXTURES / "sweep-of-cases", "o")
    found = result("simulate --n 8 --p 2 --binary --prevalence 0.85 --replicates 100 --out o")
    assert found["resumed"] == 0 and noted(found, "cases alone")
    assert found["cells"][0]["failed"] == pytest.approx(100 * 0.85**8, abs=12)
