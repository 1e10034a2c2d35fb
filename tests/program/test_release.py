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
VERSIONS = sorted(path.parent.name for path in RELEASES.glob("*/interface.json"))


def kept_in(version, name):
    return json.loads((RELEASES / version / name).read_text())


PRINTED = [
    pytest.param(version, kept, id=f"{version} {kept['arguments'][-50:]}")
    for version in VERSIONS
    for kept in map(json.loads, (RELEASES / version / "printed.jsonl").read_text().splitlines())
]
MODELS = [(path.parts[-3], path.parts[-2]) for path in sorted(RELEASES.glob("*/*/weights.tsv"))]
SWEEPS = [
    (version, name)
    for version in VERSIONS
    for name in kept_in(version, "sweeps.json")
    if (version, name) != ("0.1.0", "sweep-dm")  # its cells hold the DM that was wrong
]

# These keys must stay, but their values belong to the version, the machine or the wording.
FREE = r"version|threads|warnings|refinements|permutations\.(screened|recomputed)|checks"
FREE += r"|verify\.(largest_difference|in|unchecked)"
# The wrong results that docs/upgrading.md lists: the last release that gave one, a word of the
# command that shows it, and its keys.
CORRECTED = [
    ("0.1.0", "--compare", r"results\.\d+\.compare\.5\.(training|holdout)\..*"),  # DM
    ("0.1.0", "--ridge cv", r"results\.\d+\.suppression\..*"),
    ("0.2.0", "fit", r"results\.\d+\.(net|total)\.(ci|\w+_ci|proportion_unstable)"),  # too narrow
    ("0.2.0", "fit", r"results\.\d+\.(concordant|suppression)\.proportion_unstable"),  # likewise
    (VERSIONS[-1], "selftest", "backend"),  # no correction: here `auto` finds the test double
]


# What a release left null and this version fills in.
FILLED_IN = r"results\.\d+\.(net|total)"


def as_released(arguments):
    """Releases to 0.2 filled gaps with means."""
    reads_gaps = "tall.csv" in arguments and not arguments.startswith("score")
    return arguments + " --missing mean" * (reads_gaps and "--missing" not in arguments)


def differences(ours, released, skipped, path=""):
    if re.fullmatch(skipped, path) or (released is None and re.fullmatch(FILLED_IN, path)):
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
def stored(tmp_path, monkeypatch, version):
    shutil.copytree(RELEASES / version, tmp_path / version)
    for study in RELEASES.glob("*.csv"):
        shutil.copy(study, tmp_path)
    monkeypatch.chdir(tmp_path / version)


def test_the_comparison_sees_each_kind_of_change():
    released = {"a": {"p": 1e-30, "n": 3, "list": [1.0, None]}}
    assert not differences({"a": released["a"] | {"new": 1}}, released, FREE)
    for change in ({"p": 2e-30}, {"n": 3.0}, {"list": [1.0]}, {"list": [1.0, 0.0]}, {"p": None}):
        assert differences({"a": released["a"] | change}, released, FREE)
    assert differences({"a": {"p": 1e-30}}, released, FREE)


@pytest.mark.parametrize(("version", "kept"), PRINTED)
def test_keys_numbers_and_counts_stay(stored, version, kept):
    arguments = kept["arguments"]
    corrected = [keys for last, word, keys in CORRECTED if version <= last and word in arguments]
    skipped = "|".join([FREE, *corrected])
    ours = result(as_released(arguments))
    assert differences(ours, kept["printed"], skipped + "|command") == []


@pytest.mark.parametrize("version", VERSIONS)
def test_flags_and_their_choices_stay(version):
    for command, flags in kept_in(version, "interface.json")["flags"].items():
        listed = run(f"{command} --help").stdout
        shown = dict(re.findall(r"^  (--[\w-]+) ?(\S*)", listed, re.MULTILINE))
        for flag in flags:
            name, _, value = flag.partition(" ")
            assert name in shown
            assert "|" not in value or set(value.split("|")) <= set(shown[name].split("|"))


@pytest.mark.parametrize("version", VERSIONS)
def test_exported_symbols_stay(version):
    listed = subprocess.check_output(["nm", "-D", BUILD / "libmaxie.so"], text=True).split()
    assert set(kept_in(version, "interface.json")["symbols"]) <= set(listed)


@pytest.mark.parametrize("version", VERSIONS)
def test_declarations_stay(tmp_path, version):
    """C refuses two declarations of a function that differ, so both headers are compiled as one."""
    released = (RELEASES / version / "maxie.h.txt").read_text()
    calls = re.findall(r"^MAXIE_(?:API|CALL) [^;]*;", released, re.MULTILINE)
    assert len(calls) == len(kept_in(version, "interface.json")["symbols"])
    constants = sorted(set(re.findall(r"\bMAXIE_[A-Z0-9_]+(?= ?[,=}]| +/\*)", released)))
    sizes = ["sizeof(maxie_array)", "sizeof(maxie_team)"]
    prints = "".join(f'printf("%d ", (int){name});' for name in constants + sizes)
    printed = []
    for header in (RELEASES / version / "maxie.h.txt", ROOT / "include/maxie/maxie.h"):
        source = f'#include <stdio.h>\n#include "{header}"\n{"".join(calls)}int main(){{{prints}}}'
        subprocess.run(
            ["cc", "-xc", "-", "-o", tmp_path / "show"], input=source.encode(), check=True
        )
        printed.append(subprocess.check_output(tmp_path / "show"))
    assert printed[0] == printed[1]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_model_gives_the_same_scores(stored):
    run("score model ../tall.csv --out scored")
    ours, released = table("scored/scores.tsv"), table("scores.tsv")
    assert list(ours["sample"]) == list(released["sample"])
    for composite in ("concordant", "suppression"):
        np.testing.assert_allclose(ours[composite], released[composite], rtol=1e-12)


@pytest.mark.parametrize(("version", "model"), MODELS)
def test_the_columns_of_each_file_stay(stored, version, model):
    command = kept_in(version, f"{model}/result.json")["command"]
    run(as_released(command.removeprefix("maxie ").replace(f"--out {model}", "--out again")))
    for path in (RELEASES / version / model).glob("*.tsv"):
        ours, released = table(f"again/{path.name}"), table(path)
        assert ours[released.columns].shape == released.shape
        for name in released.select_dtypes("number").dropna(axis=1, how="all"):
            if re.fullmatch("(net|total)_(low|high)", name):
                continue  # these were too narrow
            np.testing.assert_allclose(ours[name], released[name], rtol=1e-8, err_msg=name)


@pytest.mark.parametrize(("version", "name"), SWEEPS)
def test_an_interrupted_sweep_resumes(stored, version, name):
    kept = kept_in(version, "sweeps.json")[name]
    ours = result(f"{as_released(kept['arguments'])} --out {name}")
    assert ours["resumed"] == kept["kept"]
    assert noted(ours, "resumed")
    assert differences(ours, kept["printed"], FREE + "|command|resumed") == []
