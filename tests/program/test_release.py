"""What a release printed and stored holds in this version. tests/release/record.py kept it."""

import json
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import BUILD, ROOT, noted, result, run, table

RELEASES = ROOT / "tests" / "release"
RELEASE = RELEASES / "0.1.0"
PRINTED = [json.loads(line) for line in (RELEASE / "printed.jsonl").read_text().splitlines()]
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
SWEEPS = json.loads((RELEASE / "sweeps.json").read_text())

# These keys must stay, but their values belong to the version, the machine or the wording.
FREE = r"version|threads|warnings|refinements|permutations\.(screened|recomputed)|checks"
# The wrong results that docs/upgrading.md lists, by a word of the command that shows them.
CORRECTED = {
    "--compare": r"results\.\d+\.compare\.5\.(training|holdout)\..*",  # DM
    "--ridge cv": r"results\.\d+\.suppression\..*",
    "selftest": "backend",  # no correction: here `auto` finds the test double
}


def differences(ours, released, skipped, path=""):
    if re.fullmatch(skipped, path):
        return []
    if isinstance(released, dict) and isinstance(ours, dict):
        lost = [f"{path}.{key} is gone" for key in released if key not in ours]
        pairs = [(key, ours[key], value) for key, value in released.items() if key in ours]
    elif isinstance(released, list) and isinstance(ours, list) and len(ours) == len(released):
        lost, pairs = [], [(k, ours[k], value) for k, value in enumerate(released)]
    else:
        close = type(ours) is type(released) is float and math.isclose(
            ours, released, rel_tol=1e-8, abs_tol=1e-12 if abs(released) > 1e-9 else 0
        )
        same = type(ours) is type(released) and ours == released
        return [] if close or same else [f"{path} is {ours!r}, not {released!r}"]
    for key, new, old in pairs:
        lost += differences(new, old, skipped, f"{path}.{key}".lstrip("."))
    return lost


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(RELEASES, tmp_path / "release")
    monkeypatch.chdir(tmp_path / "release" / RELEASE.name)


def test_the_comparison_sees_each_kind_of_change():
    released = {"a": {"p": 1e-30, "n": 3, "list": [1.0, None]}}
    assert not differences({"a": released["a"] | {"new": 1}}, released, FREE)
    for change in ({"p": 2e-30}, {"n": 3.0}, {"list": [1.0]}, {"list": [1.0, 0.0]}, {"p": None}):
        assert differences({"a": released["a"] | change}, released, FREE)
    assert differences({"a": {"p": 1e-30}}, released, FREE)


@pytest.mark.parametrize("kept", PRINTED, ids=[kept["arguments"][-50:] for kept in PRINTED])
def test_keys_numbers_and_counts_stay(stored, kept):
    arguments = kept["arguments"]
    skipped = "|".join([FREE, *(paths for word, paths in CORRECTED.items() if word in arguments)])
    ours = result(arguments.replace("--json", ""))
    assert differences(ours, kept["printed"], skipped + "|command") == []


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags_and_their_choices_stay(command):
    shown = dict(re.findall(r"^  (--[\w-]+) ?(\S*)", run(f"{command} --help").stdout, re.MULTILINE))
    for flag in INTERFACE["flags"][command]:
        name, _, value = flag.partition(" ")
        assert name in shown
        assert "|" not in value or set(value.split("|")) <= set(shown[name].split("|"))


def test_exported_symbols_stay():
    listed = subprocess.check_output(["nm", "-D", BUILD / "libmaxie.so"], text=True).split()
    assert set(INTERFACE["symbols"]) <= set(listed)


def test_declarations_stay(tmp_path):
    """C refuses two declarations of a function that differ, so both headers are compiled as one."""
    released = (RELEASE / "maxie.h.txt").read_text()
    calls = re.findall(r"^MAXIE_(?:API|CALL) [^;]*;", released, re.MULTILINE)
    assert len(calls) == len(INTERFACE["symbols"])
    constants = sorted(set(re.findall(r"\bMAXIE_[A-Z0-9_]+(?= ?[,=}]| +/\*)", released)))
    sizes = ["sizeof(maxie_array)", "sizeof(maxie_team)"]
    prints = "".join(f'printf("%d ", (int){name});' for name in constants + sizes)
    printed = []
    for header in (RELEASE / "maxie.h.txt", ROOT / "include/maxie/maxie.h"):
        source = f'#include <stdio.h>\n#include "{header}"\n{"".join(calls)}int main(){{{prints}}}'
        subprocess.run(
            ["cc", "-xc", "-", "-o", tmp_path / "show"], input=source.encode(), check=True
        )
        printed.append(subprocess.check_output(tmp_path / "show"))
    assert printed[0] == printed[1]


def test_a_stored_model_gives_the_same_scores(stored):
    run("score model ../tall.csv --out scored")
    ours, released = table("scored/scores.tsv"), table("scores.tsv")
    assert list(ours["sample"]) == list(released["sample"])
    for composite in ("concordant", "suppression"):
        np.testing.assert_allclose(ours[composite], released[composite], rtol=1e-12)


def test_the_columns_of_each_file_stay(stored):
    command = json.loads((RELEASE / "model/result.json").read_text())["command"]
    run(command.removeprefix("maxie ").replace("--out model", "--out again"))
    for path in (RELEASE / "model").glob("*.tsv"):
        ours, released = table(f"again/{path.name}"), table(path)
        assert ours[released.columns].shape == released.shape
        for name in released.select_dtypes("number"):
            np.testing.assert_allclose(ours[name], released[name], rtol=1e-8, err_msg=name)


@pytest.mark.parametrize("name", ["sweep", "sweep-real"])
def test_an_interrupted_sweep_resumes(stored, name):
    kept = SWEEPS[name]
    ours = result(f"{kept['arguments']} --out {name}")
    assert ours["resumed"] == kept["kept"]
    assert noted(ours, "resumed")
    assert differences(ours, kept["printed"], FREE + "|command|resumed") == []
