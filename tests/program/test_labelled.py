"""The files of SPSS, Stata and SAS. pandas writes Stata's by code of its own, and R's foreign reads
SPSS's so; the others come from ReadStat's writer."""

import gzip
import json
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stat_writer import write
from support import (
    PAIR,
    command,
    cos_of,
    definition,
    expected_cos,
    mediators,
    noted,
    refusal,
    result,
    run,
    study,
    table,
)

TIDY = study(40)
SITES = pd.get_dummies(TIDY.site).to_numpy(float)
CODED = TIDY.assign(
    status=np.where(TIDY.status == "case", 2, 1), site=TIDY.site.map({"a": 1, "b": 2, "c": 3})
)
LABELS = {"status": {1: "Well", 2: "Ill"}, "site": {1: "West", 2: "East", 3: "Middle"}}
KINDS = ["sav", "zsav", "por", "dta", "sas7bdat", "xpt"]


def save(kind, frame=CODED, labels=LABELS, **more):
    if kind == "dta":
        frame.to_stata("d.dta", write_index=False, value_labels=labels, **more)
    elif kind in ("sas7bdat", "xpt"):
        write(f"d.{kind}", frame, formats={name: f"{name.upper()}F" for name in labels}, **more)
        # ReadStat writes a sound catalog only of one set.
        write("formats.sas7bcat", labels={"SITEF": LABELS["site"]})
    else:
        write(f"d.{kind}", frame, labels, **more)
    return f"d.{kind}"


def close_to(value):
    return pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("as_pheno", [False, True])
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_labelled_codes_are_levels_in_their_order(kind, as_pheno):
    source = save(kind)
    if as_pheno:
        save(kind, CODED.drop(columns=mediators(CODED).columns))
        TIDY[["id", *mediators(TIDY)]][::-1].to_csv("m.csv", index=False)
        source = f"m.csv --pheno {source}"
    found = result(f"fit {source} {PAIR} --covariates site")
    assert cos_of(found) == close_to(expected_cos(TIDY, SITES))
    assert found["covariates"][0]["levels"] == ["West", "East", "Middle"]
    if kind != "sas7bdat":
        assert found["results"][0]["outcome_coding"] == {"one": "Ill", "zero": "Well"}
    assert noted(found, "(1 is 'West', 2 is 'East', 3 is 'Middle')")


def test_a_code_whose_labels_are_elsewhere_is_not_a_line_in_silence():
    found = result(f"fit {save('xpt')} {PAIR} --covariates site")
    assert cos_of(found) == close_to(expected_cos(TIDY, CODED.site))
    assert noted(found, "lacks the value labels of 'site'") and noted(found, "--categorical")


@pytest.mark.parametrize("level", ["Well", "well", "1", "1.0"])
def test_a_level_by_label_or_by_code(level):
    found = result(f"fit {save('dta')} --exposure age --outcome status={level}")
    assert found["results"][0]["outcome_coding"]["one"] == "Well"
    assert cos_of(found) == close_to(-expected_cos(TIDY))


@pytest.mark.parametrize(("labels", "one"), [({1: "Yes", 2: "No"}, "Yes"), ({1: "b", 2: "a"}, "a")])
def test_the_usual_level(labels, one):
    found = result(f"fit {save('dta', labels=LABELS | {'status': labels})} {PAIR}")
    assert found["results"][0]["outcome_coding"]["one"] == one


def test_labels_that_repeat_or_look_like_gaps_or_numbers_stay_levels():
    for names in (["N/A", "Other", "other"], ["2", "1", "3 or more"], ['"x"', "#\t", "None"]):
        source = save("sav", labels=LABELS | {"site": dict(enumerate(names, 1))})
        found = result(f"fit {source} {PAIR} --covariates site")
        assert cos_of(found) == close_to(expected_cos(TIDY, SITES))


def test_a_levels_name_does_not_depend_on_which_values_occur():
    labels = LABELS | {"site": {1: "West", 2: "East", 3: "Other", 7: "Other"}}
    found = result(f"fit {save('dta', labels=labels)} {PAIR} --covariates site")
    assert found["covariates"][0]["levels"] == ["West", "East", "Other (3)"]
    assert result(f"fit d.dta {PAIR} --covariates site --na Other")["n"] == sum(CODED.site != 3)


def test_genotypes_as_labels():
    source = save("dta", labels=LABELS | {"site": {1: "AA", 2: "Aa", 3: "aa"}})
    found = result(f"fit {source} --exposure site=aa --outcome status")
    assert found["results"][0]["exposure_coding"]["one"] == "aa"


@pytest.mark.parametrize("condition", ["site!=East", "site!=2"])
def test_where_takes_a_label_or_a_code(condition):
    found = result(f"fit {save('sav')} {PAIR} --where {condition}")
    assert cos_of(found) == close_to(expected_cos(TIDY[TIDY.site != "b"]))


def test_a_scale_with_labels_at_its_ends_stays_numbers():
    source = save("dta", labels=LABELS | {"site": {1: "least", 3: "most"}})
    found = result(f"fit {source} {PAIR} --covariates site")
    assert cos_of(found) == close_to(expected_cos(TIDY, CODED.site))
    assert noted(found, "as numbers, although some values have labels (1 is 'least', 3 is 'most')")
    found = result(f"fit {source} {PAIR} --covariates site --categorical site")
    assert found["covariates"][0]["levels"] == ["least", "most", "2"]
    assert result(f"fit {source} {PAIR}")["p"] == 6


def test_a_fully_labelled_scale_is_numbers_on_request():
    source = save("sav")
    assert "--numeric site" in refusal(f"fit {source} --exposure site --outcome status")
    found = result(f"fit {source} --exposure site --outcome status --exclude age --numeric site")
    assert cos_of(found) == close_to(definition(mediators(TIDY), CODED.site, CODED.status)[0])
    assert result(f"fit {source} {PAIR}")["p"] == 5
    assert result(f"fit {source} {PAIR} --mediators 'm*,site'")["p"] == 6


@pytest.mark.parametrize("kind", ["sav", "por"])
def test_declared_missing_values_and_ranges(kind):
    frame = CODED.copy()
    frame.loc[0, "status"], frame.loc[1:2, "age"], frame.loc[3, "m1"] = 9, [997, 999], -8
    missing = {"status": (9, 9), "age": (990, 999), "m1": (-9, -7)}
    found = result(f"fit {save(kind, frame, missing=missing)} {PAIR} --missing drop")
    assert cos_of(found) == close_to(expected_cos(TIDY[4:]))
    assert noted(found, "declares 2 values of 'age' missing") and noted(
        found, "1 value missing, in"
    )


def test_tagged_missing_values():
    frame = CODED.copy()
    frame.loc[0, "age"] = 12345.678
    path = Path(save("dta", frame))
    dot_c = struct.pack("<Q", 0x7FE0030000000000)
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", 12345.678), dot_c))
    found = result(f"fit {path} {PAIR}")
    assert cos_of(found) == close_to(expected_cos(TIDY[1:])) and noted(found, "1 value of 'age'")


@pytest.mark.parametrize("token", ["9", "status=9", "status=Refused"])
def test_na_takes_a_code_or_a_label(token):
    frame = CODED.assign(status=CODED.status.mask(CODED.index < 2, 9))
    source = save("dta", frame, LABELS | {"status": LABELS["status"] | {9: "Refused"}})
    assert cos_of(result(f"fit {source} {PAIR} --na {token}")) == close_to(expected_cos(TIDY[2:]))


@pytest.mark.parametrize(
    ("kind", "shown_as"),
    [("sav", "ADATE10"), ("sas7bdat", "DATETIME"), ("xpt", "YYMMDD"), ("dta", "td"), ("dta", "tc")],
)
def test_dates_and_numbers_kept_as_text_are_no_mediators(kind, shown_as):
    dates = pd.Timestamp("2021-03-04") + pd.to_timedelta(np.arange(40) ** 2 % 3, "D")
    frame = CODED.drop(columns="site").assign(seen=dates, zip=[f"{i * i:05}" for i in range(40)])
    if kind == "dta":
        source = save(kind, frame, {}, convert_dates={"seen": shown_as})
    else:
        days = (dates - pd.Timestamp("1960-01-01")).days
        stored = {"sav": (days + 137775) * 86400, "sas7bdat": days * 86400, "xpt": days}[kind]
        write(source := f"d.{kind}", frame.assign(seen=stored), formats={"seen": shown_as})
    assert cos_of(result(f"fit {source} {PAIR}")) == close_to(expected_cos(TIDY))
    assert "holds dates" in refusal(f"fit {source} {PAIR} --covariates seen")
    found = result(f"fit {source} {PAIR} --covariates seen --categorical seen")
    assert found["covariates"][0]["levels"] == ["2021-03-04", "2021-03-05"]
    assert result(f"fit {source} {PAIR} --numeric seen,zip")["p"] == 7


@pytest.mark.parametrize("kind", ["sav", "dta", "sas7bdat"])
def test_every_digit_arrives(kind):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(20, 3)) * 10.0 ** rng.integers(-30, 30, (20, 3)))
    frame = frame.add_prefix("m").assign(single=rng.normal(size=20).astype("f4"))
    frame.loc[5] = np.nan  # an empty row is still a sample
    frame = frame.astype({"single": "f4"})
    run(f"convert {save(kind, frame, {})} --out x.npy")
    np.testing.assert_array_equal(np.load("x.npy"), frame.to_numpy(float))


@pytest.mark.parametrize(("version", "word"), [(114, "Zürich"), (117, "Zürich"), (118, "東京")])
def test_stata_encodings(version, word):
    source = save("dta", labels=LABELS | {"site": {1: word, 2: "b", 3: "c"}}, version=version)
    found = result(f"fit {source} {PAIR} --covariates site")
    assert found["covariates"][0]["levels"][0] == word
    assert noted(found, "Windows-1252") == (version < 118)


@pytest.mark.parametrize(
    ("page", "encoding", "word"), [(1251, "cp1251", "Юг"), (65001, "cp1252", "Öz")]
)
def test_spss_encodings_as_declared_and_not(page, encoding, word):
    path = Path(save("sav", labels=LABELS | {"site": {1: "QQ", 2: "b", 3: "c"}}))
    stored = path.read_bytes().replace(struct.pack("<i", 65001), struct.pack("<i", page))
    path.write_bytes(stored.replace(b"QQ", word.encode(encoding), 1))
    assert result(f"fit {path} {PAIR} --covariates site")["covariates"][0]["levels"][0] == word


def test_gzip_and_a_pipe():
    packed = gzip.compress(Path(save("sav")).read_bytes())
    assert cos_of(result(f"fit - {PAIR}", input=packed)) == close_to(expected_cos(TIDY))


@pytest.mark.parametrize(
    "more", ["--covariates site", "--covariates site --numeric site", "--numeric site"]
)
def test_scoring_reads_a_column_as_the_fit_did(more):
    run(f"fit {save('dta')} {PAIR} {more} --out model")
    run("score model d.dta --out scored")
    ours, fitted = (table(f"{name}/scores.tsv").concordant for name in ("scored", "model"))
    np.testing.assert_allclose(ours, fitted, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_never_a_smaller_study(kind):
    """But for a transport file that ends with both a row and a record: nothing in it can tell."""
    whole = Path(save(kind, CODED.assign(m5=1.0))).read_bytes()
    for kept in (0.3, 0.6, 0.8, 0.9):
        Path(f"cut.{kind}").write_bytes(whole[: int(kept * len(whole)) // 80 * 80])
        assert "truncated or damaged" in refusal(f"fit cut.{kind} {PAIR}")


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_that_are_cut_short(version):
    Path("cut.dta").write_bytes(Path(save("dta", version=version)).read_bytes()[:-5])
    assert "truncated or damaged" in refusal(f"fit cut.dta {PAIR}")


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_an_answer_or_a_message(kind):
    whole, rng = np.fromfile(save(kind), np.uint8), np.random.default_rng(2)
    for _ in range(8):
        broken = whole.copy()
        broken[rng.choice(np.flatnonzero(whole), 3)] = rng.integers(0, 256, 3)
        broken.tofile(f"bad.{kind}")
        done = subprocess.run(command(f"fit bad.{kind} {PAIR} --quiet"), capture_output=True)
        assert done.returncode == 0 or done.stderr.startswith(b"maxie: error: ")


def test_files_that_hold_no_one_table():
    whole = Path(save("xpt")).read_bytes()
    Path("two.xpt").write_bytes(whole + whole[240:])
    assert "holds 2 data sets" in refusal(f"fit two.xpt {PAIR}")
    assert "holds only labels" in refusal(f"fit formats.sas7bcat {PAIR}")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="there is no R")
def test_a_file_that_spss_wrote_is_read_as_r_reads_it():
    script = """path <- system.file("files/electric.sav", package = "foreign"); cat(path)
        if (nzchar(path)) write.csv(foreign::read.spss(path, to.data.frame = TRUE), "r.csv")"""
    path = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True).stdout
    if not path:
        pytest.skip("R lacks the package foreign")
    run(f"convert {path} --exclude CASEID --out x.npy")
    theirs = pd.read_csv("r.csv", index_col=0).drop(columns="CASEID").select_dtypes("number")
    assert json.loads(Path("x.npy.names.json").read_text())["mediators"] == list(theirs)
    np.testing.assert_allclose(np.load("x.npy"), theirs, rtol=1e-14)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_the_name_of_a_stata_label_set_ends_with_its_field(version):
    names = {"status": "x" * 31 + "a", "site": "x" * 31 + "b"}
    labels = {names[column]: LABELS[column] for column in names}
    fit = f"fit {save('dta', CODED.rename(columns=names), labels, version=version)}"
    fit += f" --exposure age --outcome {names['status']}=Ill --covariates {names['site']}"
    expected = pytest.approx(expected_cos(TIDY, SITES))
    assert cos_of(result(fit)) == expected
    if version < 118:  # where such a name fills its field, but for the terminator
        whole = Path("d.dta").read_bytes()
        name = names["status"].encode()
        at = whole.index(name, whole.index(name) + 1) + len(name)
        Path("d.dta").write_bytes(whole[:at] + b"!" + whole[at + 1 :])
        assert cos_of(result(fit)) == expected


def test_items_that_are_all_labelled_need_a_flag_that_the_error_names():
    items = TIDY.assign(
        **{name: TIDY[name].rank(method="first") % 3 + 1 for name in mediators(TIDY)}
    )
    answers = {1: "never", 2: "at times", 3: "often"}
    fit = f"fit {save('sav', items, dict.fromkeys(mediators(TIDY), answers))} {PAIR}"
    assert "in an SPSS file); a column whose values all have labels" in refusal(fit, 4)
    assert cos_of(result(f"{fit} --numeric m*")) == pytest.approx(expected_cos(items))
