"""Annotation around the data: each export gives the tidy table's fit, and says what it left."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import (
    EXPORTS,
    FRAME,
    IDS,
    JOINED,
    NAMES,
    PEOPLE,
    VALUES,
    X,
    assert_whole,
    by_mediator,
    by_sample,
    maxquant,
    metabolon,
    olink,
    write_rows,
    write_study,
)
from pytest import approx
from support import PAIR, cos_of, definition, expected_cos, noted, refusal, result, run, table


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_gives_the_tidy_fit(kind):
    rows, set_aside = EXPORTS[kind]
    write_study(rows)
    assert_whole(result(f"{JOINED} --out o"))
    assert list(table("o/weights.tsv").mediator) == NAMES
    assert set_aside <= set(table("o/dropped.tsv").name)
    write_rows("x.csv", rows, padded=False, delimiter="\t")
    assert_whole(result(JOINED))


@pytest.mark.parametrize(
    "kind", ["olink", "nightingale", "biocrates", "metabolon", "metaphlan 2", "htseq"]
)
def test_the_block_is_found_with_no_phenotypes(kind):
    write_rows("x.xlsx", EXPORTS[kind][0])
    run("convert x.xlsx --out x.npy")
    assert np.load("x.npy").tolist() == VALUES


def test_rows_of_annotation_can_be_variables():
    rows = [["Sample", *IDS], ["age", *FRAME.age], ["status", *FRAME.status]]
    write_rows("x.csv", [*rows, ["Batch", *"ab" * 12], *by_mediator()])
    assert_whole(result(f"fit x.csv {PAIR}"))
    assert_whole(result(f"fit x.csv {PAIR} --where Batch=a"), FRAME[::2])


@pytest.mark.parametrize(("word", "row"), [("<LOD", 7), ("oops", 7), ("oops", 20), ("oops", 30)])
def test_a_stray_word_in_the_block_is_an_error(word, row):
    rows = olink()
    rows[row][3] = word
    write_study(rows)
    assert f"line {row + 1}, column 4 ('m2'): '{word}'" in refusal(JOINED)


@pytest.mark.parametrize("row", [7, 15, 30])
def test_a_sample_of_words_is_no_annotation(row):
    rows = olink()
    rows[row][1:] = ["clotted"] * 10
    write_study(rows)
    assert f"line {row + 1}, column 2" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --na clotted"), FRAME.drop(row - 7))


def test_a_mediator_below_its_limit_is_no_annotation():
    write_study([["name", *IDS], ["first", *["<LOD"] * 24], *by_mediator()])
    assert "line 2, column 2" in refusal(JOINED)
    rows = by_mediator()
    write_study([["name", *IDS], *rows[:3], ["Part two", *IDS], *rows[3:]])
    assert "line 5" in refusal(JOINED) and "--lines" in refusal(JOINED)


def test_flags_overrule_the_guess():
    write_study([["name", *IDS], ["Dilution", *X.m0**2], *by_mediator(), ["Drift", *X.m1**2]])
    assert result(JOINED)["p"] == 8
    found = result(f"{JOINED} --lines 3-8")
    assert_whole(found)
    assert noted(found, "'Dilution', 'Drift'")
    write_study(olink())
    for flags in "--header 6", "--names OlinkID", "--header 6 --lines 8-31":
        assert_whole(result(f"{JOINED} {flags} --out o"))
        assert list(table("o/weights.tsv").mediator) == [f"OID0047{j}" for j in range(6)]
    write_study(metabolon())
    assert_whole(result(f"{JOINED} --names 'Group HMDB' --out o"))
    assert list(table("o/weights.tsv").mediator) == [f"H{j}" for j in range(6)]
    assert "'LAB-900'" in refusal(f"{JOINED} --header 1 --mediators-in rows")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--header 7", "line 7 of x.csv is blank"),
        ("--header 900", "line 900"),
        ("--lines 9-8", "FIRST-LAST"),
        ("--lines eight", "FIRST-LAST"),
        ("--header 9 --lines 8", "above --lines"),
        ("--names OlinkId", "did you mean 'OlinkID'"),
        ("--id-pattern S", "{}"),
    ],
)
def test_flags_that_make_no_sense(flags, words):
    write_study(olink())
    assert words in refusal(f"{JOINED} {flags}", 2)


def test_a_label_that_is_a_mediators_name_can_be_kept():
    write_study([["name", *IDS], ["Class", *X.m0], *by_mediator()[1:]])
    found = result(JOINED)
    assert found["p"] == 5 and noted(found, "'Class'")
    assert_whole(result(f"{JOINED} --mediators '*,Class'"))


@pytest.mark.parametrize("seed", range(20))
def test_any_frame_of_annotation_leaves_the_numbers_alone(seed):
    rng = np.random.default_rng(seed)
    in_rows, left = seed % 2, int(rng.integers(0, 4))
    names, body = (IDS, by_mediator()) if in_rows else (NAMES, by_sample())
    gap = [""] * left

    def words(label):
        return [*gap, label, *rng.choice(["red", "green"], len(names))]

    top = [words(f"about {k}") for k in range(rng.integers(0, 4))]
    top.insert(rng.integers(0, len(top) + 1), [*[f"note{k}" for k in range(left)], "name", *names])
    title = [["A report"], []][: rng.integers(0, 3)]
    foot = [[], [*gap, "LOD", *rng.random(len(names))]][rng.integers(0, 3) :]
    write_study([*title, *top, *[[*rng.choice(["x", "y"], left), *row] for row in body], *foot])
    assert_whole(result(JOINED))


def write_book(name, **sheets):
    with pd.ExcelWriter(name) as book:
        for sheet, frame in sheets.items():
            frame.to_excel(book, sheet_name=sheet, index=False)


def test_each_workbook_has_its_own_sheet():
    cover, tidy = pd.DataFrame({"Term": ["a", "b"], "Means": ["one", "two"]}), X.reset_index()
    about = pd.DataFrame({"id": IDS, "box": 3, "volume": 1.5})
    write_book("x.xlsx", Key=cover, About=about, Peaks=tidy, Scaled=tidy.assign(m0=tidy.m0**2))
    cover = cover.assign(Term=["age", "status"])
    write_book("p.xlsx", Notes=cover, People=PEOPLE, Later=PEOPLE.assign(age=PEOPLE.age**2))
    fit = f"fit x.xlsx --pheno p.xlsx {PAIR}"
    found = result(fit)
    assert_whole(found)
    assert noted(found, "'Key', 'About', 'Peaks', 'Scaled'; read 'Peaks'")
    chosen = result(f"{fit} --sheet Scaled --pheno-sheet 3")
    assert_whole(chosen, FRAME.assign(m0=FRAME.m0**2, age=FRAME.age**2))
    assert "has no sheet 'Peak'; it has 'Key', 'About'" in refusal(f"{fit} --sheet Peak")
    assert "'Notes', 'People', 'Later'" in refusal(f"{fit} --pheno-sheet Notes")
    assert "separated" not in refusal(f"{fit} --sheet Key", 4)
    write_book("both.xlsx", People=PEOPLE.assign(weight=70), Peaks=tidy)
    assert_whole(result(f"fit both.xlsx --pheno both.xlsx {PAIR}"))
    key = pd.DataFrame({"CHEM_ID": range(6), "LIB_ID": 400, "COMP_ID": 7, "NAME": NAMES})
    write_book("both.xlsx", Key=key, People=PEOPLE, Peaks=tidy)
    assert_whole(result(f"fit both.xlsx --pheno both.xlsx {PAIR}"))


DAYS = np.random.default_rng(0).integers(0, 400, 24)
DRAWN = (pd.Timestamp("2021-01-01") + pd.to_timedelta(DAYS, "D")).to_pydatetime()


@pytest.mark.parametrize("form", ["mm-dd-yy", "yyyy\\-mm\\-dd hh:mm", "[$-409]d-mmm;@", "h:mm"])
def test_a_workbooks_dates_are_no_mediators_but_can_be_covariates(form):
    with pd.ExcelWriter("x.xlsx") as book:
        FRAME.assign(drawn=DRAWN).to_excel(book, index=False)
        sheet = book.sheets["Sheet1"]
        for row in sheet.iter_rows(min_row=2):
            row[-1].number_format = form
            row[-2].number_format = '[Red]0.0 "days"'
            row[-3].number_format = "0.0\\d"
    found = result(f"fit x.xlsx {PAIR}")
    assert_whole(found)
    assert noted(found, "'drawn'")
    assert result(f"fit x.xlsx {PAIR} --mediators m*,drawn")["p"] == 7
    adjusted = result(f"fit x.xlsx {PAIR} --covariates drawn")
    assert cos_of(adjusted) == approx(expected_cos(FRAME, DAYS))


def test_a_row_of_dates_is_no_mediator():
    rows = by_mediator()
    write_rows("x.xlsx", [["gene", *IDS], *rows[:3], ["drawn", *DRAWN], *rows[3:]])
    PEOPLE.to_csv("p.csv", index=False)
    found = result(f"fit x.xlsx --pheno p.csv {PAIR}")
    assert_whole(found)
    assert noted(found, "'drawn'") and noted(found, "read 6 mediators in rows")


@pytest.mark.parametrize("styles", [None, b"<styleSheet><cellXfs><t>1"])
def test_a_workbook_needs_no_styles(styles):
    FRAME.to_excel("whole.xlsx", index=False)
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("x.xlsx", "w") as book:
        for name in whole.namelist():
            if content := styles if name == "xl/styles.xml" else whole.read(name):
                book.writestr(name, content)
    assert_whole(result(f"fit x.xlsx {PAIR}"))


def test_stacked_tables_are_refused_until_one_is_chosen():
    first = [["id", *NAMES], *by_sample()]
    second = [["id", *[f"other{j}" for j in range(6)]], *[[i, *range(6)] for i in IDS]]
    write_study([["Serum"], *first, [], ["Urine"], *second])
    assert "--lines" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --lines 3-26"))
    write_study([["Urine"], *second, [], ["Serum"], *first])
    assert_whole(result(f"{JOINED} --header 29"))
    assert_whole(result(f"{JOINED} --lines 30"))


@pytest.mark.parametrize("heading", ["Name", ""])
@pytest.mark.parametrize("ids", [IDS, list(range(101, 125))])
def test_a_later_table_of_mediators_in_rows_has_its_own_header(heading, ids):
    earlier = [[f"other{j}", *row[1:]] for j, row in enumerate(by_mediator())]
    rows = [[heading, *ids[::-1]], *earlier, [], [heading, *ids], *by_mediator()]
    write_study(rows, PEOPLE.assign(id=ids[::-1]))
    assert "--lines" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --lines 10-15"))


def test_decimal_commas_in_one_file_leave_the_others_points_alone():
    X.round(3).to_csv("x.csv", sep="\t", decimal=",")
    PEOPLE.to_csv("p.csv", index=False)
    assert_whole(result(f"{JOINED} --decimal comma"), FRAME.round(3))


def test_points_that_may_mark_thousands_are_pointed_out():
    PEOPLE.to_csv("p.csv", index=False)
    counts = (500 * X.abs() + 100).astype(int)
    counts.astype(str).replace(r"(\d)(\d{3})$", r"\1.\2", regex=True).to_csv("x.csv", sep=";")
    assert noted(result(JOINED), "if it marks thousands")
    (X.abs() + 1).to_csv("x.csv", sep=";", float_format="%.3f")
    assert not noted(result(JOINED), "if it marks thousands")


def test_counts_with_their_names_last_keep_their_first_sample():
    counts = (500 * X.abs()).astype(int)
    write_study([[*IDS, "gene"], *[[*counts[name], name] for name in NAMES]])
    assert_whole(result(JOINED), FRAME.assign(**counts.reset_index(drop=True)))


def test_when_gaps_leave_no_mediator_the_error_says_so():
    X.mask(np.arange(24)[:, None] % 2 == np.arange(6) % 2).to_csv("x.csv")
    PEOPLE.to_csv("p.csv", index=False)
    assert "6 had too many values missing" in refusal(JOINED, 4)


def real_tables(folder):
    """Each real file's flags, and its numbers by pandas, with the samples in rows."""
    name = "metabolon_v1.1_example.xlsx"
    sheet = pd.read_excel(folder / name, "OrigScale", header=6, index_col=0)
    yield name, sheet.filter(regex="^ind").T
    name = "nightingale_v1_example.xlsx"
    sheet = pd.read_excel(folder / name, header=10, skiprows=range(11, 15), index_col=2)
    yield name, sheet.iloc[:, 2:]
    name = "ST000002_AN000002_clean.csv"
    yield name, pd.read_csv(folder / name, sep="\t", skiprows=[1], index_col=0).T
    name = "tongue_merged_abundance_table.txt.gz"
    taxa = pd.read_csv(folder / name, sep="\t", skiprows=[1], index_col=0).T
    yield name, taxa.rename(lambda sample: sample.split("_")[-1])


def test_real_exports(shared):
    rng = np.random.default_rng(0)
    for name, x in real_tables(shared / "vendors"):
        people = pd.DataFrame(rng.normal(size=(len(x), 2)), x.index, ["age", "status"])
        people[::-1].to_csv("p.csv", index_label="id")
        files = f"{shared / 'vendors' / name} --pheno p.csv {PAIR}"
        run(f"convert {files} --out x.npy")
        np.testing.assert_allclose(np.load("x.npy"), x.to_numpy(float), rtol=1e-14)
        few = x.loc[:, x.std() > 0].iloc[:, -4:]
        Path("few.txt").write_text("\n".join(few))
        found = result(f"fit {files} --mediators @few.txt --max-missing 1 --missing mean")
        expected = definition(few.fillna(few.mean()), people.age, people.status)[0]
        assert cos_of(found) == approx(expected, abs=1e-9)


def test_whole_numbers_above_a_limit_with_fractions_are_the_block():
    counts = (X * 1000).round()
    rows = [[name, *row] for name, row in zip(IDS, counts.to_numpy().tolist(), strict=True)]
    write_rows("x.csv", [["id", *NAMES], *rows, ["LOD", *[0.5] * 6], ["ULOQ", *[9.5] * 6]])
    run("convert x.csv --out x.npy")
    assert np.load("x.npy").tolist() == counts.to_numpy().tolist()


def test_a_column_that_the_annotation_passes_over_is_named():
    top = [["id", *NAMES, "Volume"], ["Class", *["lipid"] * 6], ["LOD", *[0.1] * 6]]
    write_study([*top, *by_sample(after=lambda i: [10 + i % 3])])
    assert noted(result(JOINED), "describe the others): 'Volume'")


def test_labels_may_have_no_break_spaces():
    write_study([[str(cell).replace(" ", "\u00a0") for cell in row] for row in olink()])
    assert_whole(result(JOINED))


def test_decoys_go_whatever_names_the_rows():
    write_study(maxquant())
    assert_whole(result(f"{JOINED} --names id"))
    assert result(f"{JOINED} --keep-controls")["p"] == 9
