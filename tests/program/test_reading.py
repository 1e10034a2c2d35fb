"""The files that users bring: each form gives the same fit, or a message that names the cause."""

import csv
import gzip
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import (
    FIXTURES,
    PAIR,
    cos_of,
    expected_cos,
    mediators,
    noted,
    refusal,
    result,
    run,
    study,
    table,
)

FRAME = study()
PLAIN = FRAME.to_csv(index=False)
PEOPLE = FRAME[["id", "age", "status", "site"]]
X = mediators(FRAME).set_index(FRAME.id)
JOINED = f"fit x.csv --pheno p.csv {PAIR}"


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def assert_whole(found, frame=FRAME):
    assert (found["n"], found["p"]) == mediators(frame).shape
    assert cos_of(found) == approx(expected_cos(frame), abs=1e-11)


def as_r_writes():
    quoted = FRAME.drop(columns="id").assign(site='say \\"a b\\" now')
    return quoted.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC).replace(
        '\\""', '\\"'
    )


FORMS = {
    "tabs": FRAME.to_csv(sep="\t", index=False),
    "aligned spaces": FRAME.to_string(index=False),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "newline in quotes": FRAME.assign(site='a,\n"b"').to_csv(index=False),
    "crlf and bom": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "title": "Export, March 2024\n\n" + PLAIN,
    "padded title": "Table 1,,,,,,,,\n,,,,,,,,\n" + PLAIN + ",,,,,,,,\n",
    "comments": "# one, two\n# three\n" + PLAIN + "# end\n",
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "trailing delimiter": PLAIN.replace("\n", ",\n"),
    "trailing delimiter in rows": PLAIN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "padded cells": PLAIN.replace(",", " , "),
    "pandas index": FRAME.to_csv(),
    "named counter": FRAME.assign(row=range(1, 31)).to_csv(index=False),
    "numeric ids": FRAME.assign(id=FRAME.index**2).to_csv(index=False),
    "upper-case header": PLAIN.replace("id,age,status", "ID,AGE,Status"),
    "write.table": as_r_writes(),
    "unicode minus": PLAIN.replace("-", "\u2212"),
    "gzip in two members": gzip.compress(PLAIN[:99].encode()) + gzip.compress(PLAIN[99:].encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_dialect_gives_the_same_fit(form):
    write("d.txt", FORMS[form])
    assert_whole(result(f"fit d.txt {PAIR}"))


def test_standard_input_and_pipes():
    assert_whole(result(f"fit - {PAIR}", input=gzip.compress(PLAIN.encode())))
    os.mkfifo("pipe")
    threading.Thread(target=write, args=("pipe", PLAIN), daemon=True).start()
    assert_whole(result(f"fit pipe {PAIR}"))


def test_numbers_are_correctly_rounded():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(300, 400)) * 10.0 ** rng.integers(-300, 300, (300, 400))
    cells = [[f"{v:.{rng.integers(1, 25)}g}" for v in row] for row in values]
    write("d.csv", "\n".join(map(",".join, [[f"m{j}" for j in range(400)], *cells])))
    run("convert d.csv --out x.npy")
    assert (np.load("x.npy") == [[float(cell) for cell in row] for row in cells]).all()


def with_cell(row, column, value, frame=FRAME):
    changed = frame.astype({column: object})
    changed.loc[row, column] = value
    return changed.to_csv(index=False)


REFUSED = {
    "stray word": (with_cell(6, "m2", "<LOD"), "line 8, column 7 ('m2'): '<LOD'"),
    "late stray word": (with_cell(1400, "m2", "x", study(1500)), "line 1402, column 7"),
    "mostly words": (with_cell(slice(0, 24), "m2", "<LOD"), "line 2, column 7"),
    "words, then numbers": (with_cell(slice(0, 1200), "m2", "x", study(1500)), "line 2, column 7"),
    "word in exposure": (with_cell(2, "age", "old"), "line 4, column 2 ('age')"),
    "infinite": (with_cell(0, "m1", "-Inf"), "line 2, column 6 ('m1'): '-Inf' is infinite"),
    "percent": (with_cell(slice(None), "m1", "12%"), "not a plain number"),
    "thousands": (with_cell(slice(None), "m1", "1,234.5"), "thousands"),
    "ambiguous commas": ("age\tstatus\tm\n1\ta\t1,234\n2\tb\t2,345\n", "decimals or thousands"),
    "short row": (PLAIN.replace(",case,", ",", 1), "8 fields, but the header has 9"),
    "long row": (PLAIN.replace("s7,", "s7,1,"), "line 9: it has 10 fields"),
    "cut off": (PLAIN[:-20], "truncated"),
    "duplicate id": (with_cell(9, "id", "s2"), "duplicate sample ID 's2' in lines 4 and 11"),
    "two exposures": (PLAIN.replace("m4", "age"), "two columns named 'age'"),
    "empty": ("", "is empty"),
    "header only": (PLAIN.split("\n")[0], "no rows"),
    "long field": (with_cell(3, "id", "x" * 2**21), "limit of 1.0 MB"),
    "truncated gzip": (gzip.compress(PLAIN.encode())[:-30], "truncated"),
    "damaged gzip": (gzip.compress(PLAIN.encode())[:-8] + bytes(8), "damaged"),
    "gzip bomb": (gzip.compress(b"0," * 2**20) * 200, "limit on decompressed size"),
    "parquet": (b"PAR1\x15\x00\x00PAR1", "read_parquet"),
    "rds": (gzip.compress(b"X\n\0\0\0\3"), "readRDS"),
    "hdf5": (b"\x89HDF\r\n\x1a\n", "h5py"),
    "gct claims": ("#1.2\n2000000000\t2\nNAME\tDescription\ta\tb\nm\t\t1\t2\n", "promises"),
    "geo cut off": ((FIXTURES / "series_matrix.txt").read_text()[:-30], "truncated"),
    "olink unflagged": ((FIXTURES / "olink.csv").read_text(), "--long SampleID,OlinkID,NPX"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_files_name_their_cause(case):
    content, words = REFUSED[case]
    write("bad.csv", content)
    message = refusal(f"fit bad.csv {PAIR} --out o")
    assert "bad.csv" in message and words in message
    assert not Path("o").exists()


def test_too_many_columns():
    write("d.csv", "a," * 2**24 + "b\n")
    assert "limit of 16,777,216" in refusal(f"fit d.csv {PAIR}")


@pytest.mark.parametrize("in_rows", [False, True])
def test_joining_by_id(in_rows):
    shuffled = X.drop("s3").sample(frac=1, random_state=1)
    (shuffled.T.assign(chr="X", gene="g") if in_rows else shuffled).to_csv("x.csv")
    PEOPLE.drop([7, 8])[::-1].to_csv("p.csv")
    found = result(f"{JOINED} --out o")
    assert_whole(found, FRAME.drop([3, 7, 8]))
    assert noted(found, "matched 27 samples by ID; 2 only in x.csv: 's")
    assert noted(found, "'chr', 'gene'") == in_rows
    assert {"s3", "s7", "s8"} <= set(table("o/dropped.tsv").name)


@pytest.mark.parametrize(
    "ours, theirs",
    [
        ("X{}", "{}"),
        ("GTEX.{}.2", "GTEX-{}-2"),
        ("{}e+05", "{}00000"),
        ("{}", "00{}"),
        ("{}.0", "{}"),
    ],
)
def test_mangled_ids_match_and_say_so(ours, theirs):
    X.set_index(pd.Index(map(ours.format, range(7, 37)), name="eid")).to_csv("x.csv")
    PEOPLE.assign(id=list(map(theirs.format, range(7, 37))))[::-1].to_csv("p.csv", index=False)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "after undoing")


def test_the_names_of_mediators_in_rows_may_stand_last():
    X.T.assign(probe=list(X)).to_csv("x.csv", index=False)
    PEOPLE.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))
    X.T.to_csv("x.csv", index=False)
    assert "no column that names the mediators" in refusal(JOINED)


def test_ids_that_cannot_be_trusted():
    X.rename({"s1": "007", "s2": "07"}).to_csv("x.csv")
    PEOPLE.replace({"s1": "7"}).to_csv("p.csv", index=False)
    assert "one-to-one" in refusal(JOINED)
    X.rename(lambda name: name.replace("s", "other_")).to_csv("x.csv")
    assert "'other_0'" in refusal(JOINED) and "'s0'" in refusal(JOINED)
    X.to_csv("x.csv", header=False)
    assert "no header" in refusal(JOINED)


@pytest.mark.parametrize("counter", [False, True])
def test_position_needs_its_flag(counter):
    mediators(FRAME).to_csv("x.csv", index=counter)
    PEOPLE.drop(columns="id").to_csv("p.csv", index=counter)
    assert "--by-position" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --by-position"))
    PEOPLE[1:].to_csv("p.csv")
    assert "has 30 samples and p.csv has 29" in refusal(f"{JOINED} --by-position")


def test_named_ids_and_a_transposed_pheno():
    X.reset_index().rename(columns={"id": "tube"}).iloc[:, ::-1].to_csv("x.csv", index=False)
    PEOPLE.rename(columns={"id": "who"}).iloc[::-1, ::-1].to_csv("p.csv", index=False)
    assert_whole(result(f"{JOINED} --id tube,who"))
    X.to_csv("x.csv")
    PEOPLE.set_index("id")[::-1].T.to_csv("p.csv", sep="\t")
    assert_whole(result(JOINED))


def test_plink_phenotypes():
    X.to_csv("x.csv")
    codes = np.where(FRAME.status == "case", 2, 1)
    codes[4] = 0
    plink = pd.DataFrame({"#FID": 0, "IID": FRAME.id, "age": FRAME.age, "status": codes})
    plink.loc[5, "age"] = -9
    plink.to_csv("p.csv", sep=" ", index=False)
    found = result(JOINED)
    assert found["n"] == 30 and noted(found, "--na status=0") and noted(found, "--na=-9")
    assert_whole(result(f"{JOINED} --na -9,status=0"), FRAME.drop([4, 5]))
    plink.to_csv("p.csv", sep=" ", index=False, header=False)
    found = result("fit x.csv --pheno p.csv --exposure PHENO1 --outcome PHENO2 --na -9,0")
    assert_whole(found, FRAME.drop([4, 5]))


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("series_matrix.txt", "3 mediators in rows"),
        ("v3.gct", "'symbol'"),
        ("v2.gct --pheno pheno.xlsx", "'Description'"),
        ("expression.bed --pheno series_matrix.txt", "'start', 'end'"),
        ("betas.tsv --pheno pheno.csv", "8 columns (holds detection p-values)"),
        ("somascan.adat --pheno pheno.csv", "2 samples (marked as a control)"),
        (
            "olink.csv --long SampleID,OlinkID,NPX --pheno pheno.csv",
            "1 assay (marked as a control)",
        ),
        ("biobank.txt.gz --long eid,protein_id,result --where ins_index=0 --pheno pheno.csv", "8"),
        ("mediators.npy --pheno pheno.csv", "by position"),
    ],
)
def test_known_formats(arguments, words):
    expected = pd.read_csv(FIXTURES / "pheno.csv").merge(pd.read_csv(FIXTURES / "mediators.csv"))
    found = result(f"fit {arguments} {PAIR}", cwd=FIXTURES)
    assert_whole(found, expected)
    assert noted(found, words)


def test_long_tables_never_average():
    rest = f"--pheno {FIXTURES}/pheno.csv {PAIR}"
    assert "duplicate value" in refusal(
        f"fit {FIXTURES}/olink.csv --long SampleID,Assay,NPX {rest}"
    )
    visits = f"fit {FIXTURES}/biobank.txt.gz --long eid,protein_id,result {rest}"
    assert "line 26" in refusal(visits)


def test_a_workbook_keeps_its_rows_and_sheets():
    X.to_csv("x.csv")
    with pd.ExcelWriter("p.xlsx") as book:
        PEOPLE.assign(age=["?"] + [1.5] * 29).to_excel(book, sheet_name="bad", startrow=3)
        PEOPLE.assign(status=FRAME.status == "case").to_excel(book, sheet_name="good", startcol=2)
    assert "p.xlsx, line 5, column 3" in refusal(f"fit x.csv --pheno p.xlsx {PAIR}")
    assert_whole(result(f"fit x.csv --pheno p.xlsx {PAIR} --sheet good"))


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
@pytest.mark.parametrize("order", "CF")
def test_npy_in_every_layout(dtype, order):
    values = np.array(X, dtype, order=order)
    np.save("x.npy", values)
    PEOPLE.to_csv("p.csv", index=False)
    frame = PEOPLE.join(pd.DataFrame(values).add_prefix("m"))
    assert_whole(result(f"fit x.npy --pheno p.csv {PAIR}"), frame)
    assert_whole(result(f"fit x.npy --pheno p.csv {PAIR} --exclude X2"), frame.drop(columns="m1"))


def test_bad_npy_files():
    PEOPLE.to_csv("p.csv", index=False)
    fit = f"fit x.npy --pheno p.csv {PAIR}"
    for values, words in ((X.astype(int), "'<i8'"), (np.ones((30, 2, 2)), "3 dimensions")):
        np.save("x.npy", values)
        assert words in refusal(fit)
    np.save("x.npy", X.mask(X.m1["s4"] == X))
    assert "'X2' (column 2) is missing (NaN) for sample s4" in refusal(fit)
    assert result(f"{fit} --missing fill")["filled"] == 1
    os.truncate("x.npy", 500)
    assert "truncated" in refusal(fit)


def test_missing_values_follow_the_stated_rule():
    frame = study(30, 12)
    frame.loc[:6, "m1"] = frame.loc[10, ["m2", "m3", "m4"]] = frame.loc[11:13, "m5"] = np.nan
    frame.loc[20, "age"] = np.nan
    tokens = iter(["", "NA", "NaN", "#N/A", "null", ".", "None"] * 2)
    parts = frame.to_csv(index=False, na_rep="@").split("@")
    write("d.csv", "".join(part + next(tokens) for part in parts[:-1]) + parts[-1])
    found = result(f"fit d.csv {PAIR} --missing mean --out o")
    rest = frame.drop([10, 20]).drop(columns="m1")
    assert_whole(found, rest.fillna(mediators(rest).mean()))
    assert noted(found, "1 mediator lacking more than 20% ('m1'); dropped 1 sample")
    assert noted(found, "filled 3 values")
    assert set(table("o/dropped.tsv").name) == {"site", "s10", "s20", "m1"}
    assert_whole(result(f"fit d.csv {PAIR} --missing drop"), rest.dropna())
    assert result(f"fit d.csv {PAIR} --max-missing 0")["p"] == 7
    assert "'m1'" in refusal(f"fit d.csv {PAIR} --missing fail")


def test_a_planted_mediator_keeps_its_name_through_every_filter():
    frame = study(80, 9).assign(m1=3, m2=np.nan, m3="text")
    frame["m7"] = frame.age / 8 + 3 * (frame.status == "case") + 0.3 * frame.m7
    frame.to_csv("d.csv", index=False)
    write("skip.txt", "m4\r\nm5\r\n")
    found = result(f"fit d.csv {PAIR} --exclude @skip.txt")
    assert found["p"] == 4 and found["results"][0]["concordant"]["top"][0]["mediator"] == "m7"


def test_integer_codes_and_collinear_covariates():
    codes = FRAME.site.map({"a": 10, "b": 2, "c": 7})
    FRAME.assign(site=codes, again=codes == 2).to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR} --covariates site,again --categorical site")
    assert cos_of(found) == approx(expected_cos(FRAME, pd.get_dummies(codes).to_numpy(float)))
    assert noted(found, "dropped the covariate 'again=True'")


def test_names_stay_text():
    names = ["=SUM(A1)", "-x", "@a", 'a\t"b"', "\x1b[31m\u00e9\u20ac"]
    write("d.csv", FRAME.rename(columns=dict(zip(X, names, strict=True))).to_csv().encode("cp1252"))
    done = run(f"fit d.csv {PAIR} --out o")
    assert "\x1b" not in done.stdout and "Windows-1252" in done.stderr
    written = list(table("o/weights.tsv").mediator)
    assert written == ["'=SUM(A1)", "'-x", "'@a", 'a\\x09"b"', "\\x1b[31m\u00e9\u20ac"]
    FRAME.rename(columns=dict(zip(X, written, strict=True))).to_csv("again.tsv", sep="\t")
    top = result(f"fit again.tsv {PAIR}")["results"][0]["concordant"]["top"]
    assert {item["mediator"] for item in top} == {*names[:3], *written[3:]}


def test_repeated_mediator_names_are_kept_apart():
    write("d.csv", PLAIN.replace("m1", "m0").replace("m2", "m0.1"))
    assert_whole(result(f"fit d.csv {PAIR} --out o"))
    assert list(table("o/weights.tsv").mediator) == ["m0", "m0.2", "m0.1", "m3", "m4"]


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_convert_keeps_the_names(layout):
    (X.T if layout == "rows" else X).to_csv("x.csv")
    PEOPLE[::-1].to_csv("p.csv", index=False)
    run(f"convert x.csv --mediators-in {layout} --out x.npy")
    assert (np.load("x.npy") == X.to_numpy()).all()
    assert_whole(result(f"fit x.npy --pheno p.csv {PAIR} --out o"))
    assert list(table("o/weights.tsv").mediator) == list(X)
    np.save("other.npy", X[::-1])
    shutil.copy("x.npy.names.json", "other.npy.names.json")
    assert "another array" in refusal(f"fit other.npy --pheno p.csv {PAIR}")
