"""What is written replaces no input and nobody else's file, and holds no control characters."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
from pytest import approx
from support import PAIR, ROOT, mediators, refusal, result, run, study, table

FRAME = study(40, 5)
FIT = f"fit d.csv {PAIR} --covariates site"
SWEEP = "simulate --n 30 --p 5 --replicates 5"
REAL = "simulate --replicates 5 --mediators-from x.csv"
RELEASED = ROOT / "tests" / "release" / "0.1.0"


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    FRAME.to_csv("d.csv", index=False)
    FRAME.iloc[:, :4].to_csv("p.csv", index=False)
    FRAME[["id"]].join(mediators(FRAME)).to_csv("x.csv", index=False)
    Path("list").write_text("m0\nm1\nm2\n")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused_untouched(arguments, **more):
    before = everything()
    done = run(arguments, 2, **more)
    assert done.stdout == "" and everything() == before
    return done.stderr


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    "arguments, victim",
    [
        ("convert x.csv --out", "x.csv"),
        ("convert x.csv --pheno p.csv --out", "p.csv"),
        ("convert x.csv --mediators @list --out", "list"),
        (f"summarize d.csv {PAIR} --out", "d.csv"),
        (f"summarize x.csv --pheno p.csv {PAIR} --out", "p.csv"),
        (f"summarize x.npy --pheno p.csv {PAIR} --out", "x.npy.names.json"),
        (f"{REAL} --write-data", "x.csv"),
        (f"{REAL} --exclude @list --write-data", "list"),
    ],
)
def test_a_file_never_replaces_an_input(arguments, victim, link):
    run("convert x.csv --out x.npy")
    if link:
        link(victim, "alias")
    message = refused_untouched(f"{arguments} {'alias' if link else f'./{victim}'}")
    assert f"would replace the input {victim}" in message


def test_nor_does_the_file_of_names():
    os.rename("x.csv", "y.npy.names.json")
    assert "would replace" in refused_untouched("convert y.npy.names.json --out y.npy")


def test_nor_a_file_that_came_by_standard_input():
    with open("x.csv") as redirected:
        assert "standard input" in refused_untouched("convert - --out x.csv", stdin=redirected)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    "arguments, victim, name",
    [
        (FIT, "d.csv", "weights.tsv"),
        (FIT, "d.csv", "scores.tsv"),
        (FIT, "d.csv", "tests.tsv"),
        (FIT, "d.csv", "report.html"),
        (f"{FIT} --permutations 9 --save-null", "d.csv", "null.tsv"),
        (f"fit x.csv --pheno p.csv {PAIR}", "p.csv", "dropped.tsv"),
        (f"{FIT} --mediators @list", "list", "result.json"),
        ("fit --summaries d.mxs", "d.mxs", "result.json"),
        ("score model d.csv", "model/result.json", "result.json"),
        ("score model d.csv", "d.csv", "scores.tsv"),
        (REAL, "x.csv", "simulation.tsv"),
    ],
)
def test_a_directory_never_replaces_an_input(arguments, victim, name, link):
    run(f"summarize d.csv {PAIR} --out d.mxs")
    run(f"{FIT} --out model")
    Path("o").mkdir()
    link(Path(victim).resolve(), f"o/{name}")
    assert f"would replace the input {victim}" in refused_untouched(f"{arguments} --out o")


def test_an_earlier_output_that_is_now_an_input_is_kept():
    run(f"{FIT} --permutations 50 --save-null --out o")
    again = "--exposure permutation --outcome t --mediators cos --out o"
    run(f"fit o/null.tsv {again}")
    assert len(table("o/null.tsv")) == 50
    run(f"{FIT} --out o")
    again = "fit x.csv --pheno o/scores.tsv --exposure concordant --outcome suppression"
    assert "would replace the input o/scores.tsv" in refused_untouched(f"{again} --out o")


@pytest.mark.parametrize(
    "arguments, name",
    [
        *((FIT, name) for name in ("weights.tsv", "scores.tsv", "tests.tsv", "dropped.tsv")),
        (f"{FIT} --permutations 1e12 --save-null", "null.tsv"),
        (f"{FIT} --permutations 1e12", "report.html"),
        (SWEEP, "simulation.tsv"),
        ("power --design angle --n 50 --p 5 --angle 60", "result.json"),
    ],
)
@pytest.mark.parametrize("content", [b'{"version": 3, "mine": true}\n', b"\0\1"])
def test_someone_elses_file_is_not_overwritten(arguments, name, content):
    Path(name).write_bytes(content)
    assert f"{name} would be overwritten" in refused_untouched(f"{arguments} --out .")


@pytest.mark.parametrize(
    "arguments",
    [f"{FIT} --permutations 9 --save-null", "score model d.csv", SWEEP, "fit --summaries d.mxs"],
)
def test_a_run_replaces_its_own_files(arguments):
    run(f"{FIT} --out model")
    run(f"summarize d.csv {PAIR} --out d.mxs")
    Path("o").mkdir()
    Path("o/result.json").touch()  # as a shell's redirection leaves it
    for seed in (2, 3):
        run(f"{arguments} --seed {seed} --out o")
        assert json.loads(Path("o/result.json").read_text())["seed"] == seed


def test_stale_files_of_an_earlier_run_are_removed():
    run(f"{FIT} --permutations 9 --save-null --out o")
    run(f"summarize d.csv {PAIR} --out d.mxs")
    run("fit --summaries d.mxs --out o")
    assert not Path("o/null.tsv").exists() and not Path("o/scores.tsv").exists()


def test_a_released_directory_is_recognised():
    shutil.copytree(RELEASED / "model", "o")
    run(f"summarize d.csv {PAIR} --out d.mxs")
    run("fit --summaries d.mxs --out o")
    assert len(table("o/weights.tsv")) == 5 and not Path("o/scores.tsv").exists()


@pytest.mark.parametrize("earlier", [None, FIT, f"{FIT} --permutations 9"])
def test_a_null_that_was_not_written_there_stays(earlier):
    run(f"{FIT} --permutations 9 --save-null --out elsewhere")
    Path("o").mkdir()
    if earlier:
        run(f"{earlier} --out o")
    for content in (Path("elsewhere/null.tsv").read_text(), "my notes\n"):
        Path("o/null.tsv").write_text(content)
        run(f"{FIT} --out o")
        assert Path("o/null.tsv").read_text() == content


def test_a_file_that_cannot_be_made_is_refused_before_the_work():
    message = refusal(f"{SWEEP} --permutations 1e12 --write-data absent/d.csv", 5)
    assert "cannot write absent/d.csv" in message


AWKWARD = ["\x1b[2Ja\x7f", "a\\x1b", 'b"\tc', "two\nlines\u009b", "c:\\dir\\"]


def test_control_characters_are_spelled_out_and_the_model_still_scores():
    frame = FRAME.rename(columns=dict(zip(mediators(FRAME), AWKWARD, strict=True)))
    frame = frame.rename(columns={"age": "a\x07ge"}).assign(id=FRAME.id + "\x1b]0;", **{"k\x01": 1})
    frame.to_csv("d.csv", index=False)
    run("fit d.csv --exposure a\x07ge --outcome status --permutations 9 --save-null --out o")
    run("score o d.csv --out scored")
    run("simulate --mediators-from d.csv --replicates 2 --write-data drawn.csv")
    for path in [*Path().glob("*/*.tsv"), Path("o/report.html"), Path("drawn.csv")]:
        assert not re.search("[\0-\x08\x0b-\x1f\x7f-\x9f]", path.read_bytes().decode()), path
    written = ["\\x1b[2Ja\\x7f", "a\\x5cx1b", 'b"\\x09c', "two\\x0alines\\xc2\\x9b", AWKWARD[4]]
    assert list(table("o/weights.tsv").mediator) == written
    assert list(table("scored/scores.tsv").concordant) == approx(
        list(table("o/scores.tsv").concordant)
    )


def test_a_released_models_names_are_taken_as_they_stand():
    shutil.copytree(RELEASED / "model", "model")
    data = (RELEASED.parent / "tall.csv").read_text()
    weights = Path("model/weights.tsv").read_text()
    for old, new in (("m0", "\x1b[31m"), ("m1", "a\\x41")):
        data, weights = data.replace(old, new, 1), weights.replace(old, new, 1)
    Path("tall.csv").write_text(data)
    Path("model/weights.tsv").write_text(weights)
    assert result("score model tall.csv --out o")["n"] == 90
    released = table(RELEASED / "scores.tsv")
    assert list(table("o/scores.tsv").concordant) == approx(list(released.concordant))
