"""Columns and rows that look like IDs, samples or mediators, and are something else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import (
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
    counters,
    write_rows,
    write_study,
)
from support import PAIR, cos_of, expected_cos, mediators, noted, refusal, result, run, study

NUMBERED = PEOPLE.assign(id=range(24, 0, -1))
SHUFFLED = np.random.default_rng(1).permutation(24)
ALONE = f"fit x.csv {PAIR}"


def write_in_rows(heading, names, samples, people):
    rows = [[name, *row[1:]] for name, row in zip(names, by_mediator(), strict=True)]
    write_study([[heading, *samples], *rows], people)


@pytest.mark.parametrize(
    ("heading", "name", "sample"),
    [("#OTU ID", "OTU_{}", "Sample_{}"), ("gene", "IL{}", "LFQ intensity {}")],
)
def test_numbered_mediators_are_not_taken_for_numbered_samples(heading, name, sample):
    names, samples = map(name.format, range(1, 7)), map(sample.format, range(1, 25))
    write_in_rows(heading, names, samples, NUMBERED)
    assert_whole(result(JOINED))


def test_numbers_on_both_sides_are_a_tie_that_a_flag_settles():
    names, samples = map("peak_{}".format, range(1, 7)), map("tube_{}".format, range(1, 25))
    write_in_rows("name", names, samples, NUMBERED)
    assert "--mediators-in" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --mediators-in rows"))


def test_gene_numbers_that_equal_the_ids_do_not_turn_the_table():
    samples = [f"/bam/{1001 + i}.bam" for i in range(24)]
    people = PEOPLE.assign(id=range(1024, 1000, -1))
    write_in_rows("Geneid", range(995, 1007, 2), samples, people)
    assert_whole(result(JOINED))
    write_in_rows("feature", range(995, 1007, 2), samples, people)
    assert "--mediators-in" in refusal(JOINED)


def test_a_failed_join_shows_the_header_of_a_table_of_genes():
    tagged = [f"[{chr(97 + i)}] {name}.raw" for i, name in enumerate(IDS)]
    write_in_rows("gene", NAMES, tagged, PEOPLE)
    assert "'[a] S01.raw'" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --id-pattern '*] {{}}.raw'"))


def write_two_keys(key, values, heading):
    ours = X.iloc[SHUFFLED].rename_axis(heading).reset_index()
    theirs = PEOPLE.rename(columns={"id": heading})
    for frame, name in ((ours, "x.csv"), (theirs, "p.csv")):
        frame.set_index(pd.Index(values, name=key)).to_csv(name)


@pytest.mark.parametrize(
    ("key", "values"),
    [("run_order", range(1, 25)), ("Well", [f"{r}{c}" for r in "AB" for c in range(1, 13)])],
)
def test_the_sample_id_wins_over_a_shared_first_column(key, values):
    write_two_keys(key, values, "SampleID")
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, f"'{key}' matches p.csv too, but pairs the samples differently")


@pytest.mark.parametrize("heading", ["Sample ID", "subject"])
def test_the_sample_id_wins_under_another_heading_too(heading):
    write_two_keys("Well", [f"A{i}" for i in range(24)], "SampleID")
    pd.read_csv("p.csv").rename(columns={"SampleID": heading}).to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


def test_record_numbers_of_each_file_give_way_to_the_sample_id():
    write_two_keys("id", range(1, 25), "SampleID")
    assert_whole(result(JOINED))


def test_numbered_samples_win_over_wells():
    wells = [f"A{i}" for i in SHUFFLED]
    X.assign(id=range(1, 25)).set_axis(wells).rename_axis("Well").to_csv("x.csv")
    NUMBERED.set_axis(wells).rename_axis("Well").to_csv("p.csv")
    assert_whole(result(JOINED))


def test_sample_ids_that_are_wrapped_win_over_wells():
    write_two_keys("Well", [f"A{i}" for i in range(24)], "SampleID")
    ours = pd.read_csv("x.csv")
    ours.assign(SampleID="/bam/" + ours.SampleID + ".bam").to_csv("x.csv", index=False)
    assert_whole(result(JOINED))


@pytest.mark.parametrize(
    ("key", "values", "form"),
    [
        ("Well", [f"A{i}" for i in SHUFFLED], "plasma_{}"),
        ("X", SHUFFLED + 1, "{}.raw"),
        ("", SHUFFLED, "{}.raw"),
    ],
)
def test_ids_under_other_headings_and_affixes_win_over_positions(key, values, form):
    ours = X.iloc[SHUFFLED].rename(form.format).rename_axis("File").reset_index()
    for frame, name in ((ours, "x.csv"), (PEOPLE.rename(columns={"id": "Code"}), "p.csv")):
        frame.set_index(pd.Index(values, name=key)).to_csv(name)
    assert_whole(result(JOINED))


def test_record_numbers_that_disagree_with_the_names_of_files_are_refused():
    write_two_keys("ID", range(1, 25), "Code")
    ours = pd.read_csv("x.csv")
    ours.assign(File=ours.pop("Code") + ".raw").to_csv("x.csv", index=False)
    assert "'ID' and 'File', which pair the samples differently" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --id File,Code"))


@pytest.mark.parametrize(("theirs", "ours"), [("Sample", "Animal"), ("LabNo", "Patient")])
def test_a_laboratorys_numbers_give_way_and_are_no_mediator(theirs, ours):
    numbers = {
        theirs: SHUFFLED[::-1] + 1 if theirs == "LabNo" else range(1, 25),
        ours: SHUFFLED + 1,
    }
    pd.DataFrame(numbers).join(X.iloc[SHUFFLED].reset_index(drop=True)).to_csv("x.csv", index=False)
    NUMBERED.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


def test_a_join_by_wells_or_against_the_ids_is_warned_of():
    write_two_keys("Well", [f"A{i}" for i in range(24)], "SampleID")
    pd.read_csv("x.csv").drop(columns="SampleID").to_csv("x.csv", index=False)
    assert noted(result(JOINED), "only say where a sample stood")
    write_study([["id", *NAMES], *by_sample()])
    assert noted(result(f"{JOINED} --by-position"), "but in another order")
    PEOPLE[::-1].to_csv("p.csv", index=False)
    assert not noted(result(f"{JOINED} --by-position"), "but in another order")


def test_a_visit_that_both_files_begin_with_is_no_id():
    for frame, name in ((X.reset_index(), "x.csv"), (PEOPLE, "p.csv")):
        pd.concat({1: frame, 2: frame}, names=["visit"]).droplevel(1).to_csv(name)
    assert_whole(result(f"{JOINED} --where visit=1"))


@pytest.mark.parametrize("name", ["index", "X", "Mouse", "Animal #", "lh.aparc.thickness"])
def test_numbers_of_rows_and_subjects_are_no_mediators_in_any_order(name):
    FRAME.drop(columns="id").set_index(pd.Index(3 * SHUFFLED, name=name)).to_csv("x.csv")
    assert_whole(result(ALONE))


def test_names_are_found_behind_a_class_and_control_probes_are_set_aside():
    probes = [["Endogenous", *row] for row in counters("POS_A(128)", "NEG_H")]
    write_study([["Class", "Name", *IDS], *by_mediator(lambda j: ["Endogenous"]), *probes])
    found = result(JOINED)
    assert_whole(found)
    assert found["results"][0]["concordant"]["top"][0]["mediator"] in NAMES


def test_pools_are_controls_among_samples_of_any_type():
    pools = FRAME[:2].assign(id=["Q1", "Q2"], SampleType=["Pooled QC", "pool"], m0=9)
    pd.concat([FRAME.assign(SampleType="Plasma"), pools]).to_csv("x.csv", index=False)
    assert_whole(result(ALONE))
    FRAME.assign(SampleType="Pooled plasma").to_csv("x.csv", index=False)
    assert_whole(result(ALONE))


def test_a_mean_is_set_aside_wherever_it_was_sorted_to_and_a_nameless_row_is_named():
    summaries = FRAME[:2].assign(id=["Mean", "SD"], m0=9)
    pd.concat([FRAME[:2], summaries, FRAME[2:]]).to_csv("x.csv", index=False)
    assert_whole(result(ALONE))
    pd.concat([FRAME, summaries.assign(id="")]).to_csv("x.csv", index=False)
    assert noted(result(ALONE), "kept 2 samples with no ID")


@pytest.mark.parametrize(
    ("right", "other", "theirs"),
    [
        ("patient_id", "sample_id", "patient"),
        ("subject_id", "sample_id", "id"),
        ("id", "sample", "participant_id"),
        ("sample_no", "patient_id", "SampleID"),
        ("mouse", "cage_id", "id"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_numberings_the_one_that_suits_the_phenotypes_wins(right, other, theirs, order):
    keys = pd.DataFrame({right: range(101, 125), other: SHUFFLED + 101}).iloc[:, ::order]
    keys.join(X.reset_index(drop=True)).to_csv("x.csv", index=False)
    people = PEOPLE.assign(id=range(124, 100, -1)).rename(columns={"id": theirs})
    people.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


@pytest.mark.parametrize("key", ["patient", "Mouse"])
def test_people_may_be_numbered_under_any_heading_of_theirs(key):
    X.set_axis(range(1, 25)).rename_axis(key).to_csv("x.csv")
    NUMBERED.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))
    X.set_axis(range(1, 25)).rename_axis("Sample No.").to_csv("x.csv")
    assert "a row counter is none" in refusal(JOINED)


@pytest.mark.parametrize("key", ["Well", "barcode"])
def test_an_instruments_count_does_not_beat_a_key_that_both_files_have(key):
    ours = X.iloc[SHUFFLED].rename_axis(key).reset_index()
    ours.insert(1, "Sample", range(1, 25))
    ours.to_csv("x.csv", index=False)
    people = PEOPLE.rename(columns={"id": key}).assign(subject_id=range(24, 0, -1))
    people.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


def test_two_columns_of_the_phenotypes_that_match_are_pointed_out():
    X.set_axis(range(1, 25)).rename_axis("participant_id").to_csv("x.csv")
    people = NUMBERED.rename(columns={"id": "record_id"}).assign(sample_id=SHUFFLED + 1)
    people.to_csv("p.csv", index=False)
    assert noted(result(JOINED), "'record_id' matches x.csv too, but pairs the samples differently")
    assert_whole(result(f"{JOINED} --id participant_id,record_id"))


def test_initials_are_no_summaries_and_a_mean_takes_no_people_with_it():
    initials = [f"Q{chr(65 + i)}" for i in range(20)]
    FRAME.assign(id=["AVG", *initials, "MIN", "MAX", "SD"]).to_csv("x.csv", index=False)
    assert_whole(result(ALONE))
    mean = FRAME[:1].assign(id="Mean", m0=9)
    pd.concat([FRAME[:19], mean, FRAME[19:]]).to_csv("x.csv", index=False)
    assert_whole(result(ALONE))


def test_regions_without_names_keep_their_first_sample():
    rows = [["chr1", 100 * j, 100 * j + 50, *row[1:]] for j, row in enumerate(by_mediator())]
    write_study([["chr", "start", "end", *IDS], *rows])
    assert_whole(result(JOINED))


def test_two_shared_keys_that_disagree_are_refused():
    write_two_keys("tube", range(101, 125), "name")
    assert "'tube' and 'name', which pair the samples differently" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --id name --exclude tube"))


def test_a_mediator_that_the_phenotypes_repeat_is_no_id():
    people = FRAME[["m0", "id", "age", "status"]]
    X.assign(id=IDS).to_csv("x.csv", index=False)
    people.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))
    X.to_csv("x.csv", index=False)
    assert_whole(result(f"{JOINED} --by-position"))


def test_a_count_that_the_table_is_sorted_by_stays_a_mediator():
    frame = FRAME.assign(m0=130 + np.cumsum(SHUFFLED + 1))
    frame[[*NAMES, "age", "status"]].to_csv("x.csv", index=False)
    found = result(ALONE)
    assert_whole(found, frame)
    assert noted(found, "doubtful mediator (holds distinct whole numbers")


@pytest.mark.parametrize(
    "labels",
    [
        ["Mean"],
        ["Mean", "SD"],
        ["Min", "Max"],
        ["Total", "n"],
        ["Mean", "SD", "%RSD"],
        ["N", "Median", "Skewness"],
    ],
)
def test_summaries_under_the_samples_are_set_aside(labels):
    summaries = [[label, *X.mean() + k] for k, label in enumerate(labels)]
    people = FRAME[["age", "status"]].to_numpy().tolist()
    rows = [*by_sample(after=lambda i: people[i]), *[[*row, 50, 0.5] for row in summaries]]
    write_rows("x.csv", [["id", *NAMES, "age", "status"], *rows])
    found = result(ALONE)
    assert_whole(found)
    assert all(noted(found, f"'{label}'") for label in labels)


def test_a_total_within_the_lines_that_were_asked_for_is_refused():
    write_study([["id", *NAMES], *by_sample(), ["Total", *X.sum()]])
    assert "'Total', is a summary of the others" in refusal(f"{JOINED} --lines 2")


def test_a_last_gene_named_max_is_a_mediator():
    write_in_rows("gene", [*NAMES[:5], "MAX"], IDS, PEOPLE)
    assert_whole(result(JOINED))


def test_counters_that_are_split_by_taxon_are_set_aside():
    extra = counters("UNINTEGRATED|g__Bacteroides", "UNGROUPED")
    write_study([["pathway", *IDS], *extra, *by_mediator()])
    assert_whole(result(JOINED))


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("smoking", SHUFFLED % 3, "as codes do"),
        ("WTMEC2YR", SHUFFLED * 1.5 + 0.25, "a survey's weights"),
        ("DOS", 20200101 + SHUFFLED, "as dates do"),
        ("Alanine-d4", SHUFFLED * 1.5 + 0.25, "an internal standard"),
        ("PC 15:0-18:1(d7)", SHUFFLED * 1.5 + 0.25, "an internal standard"),
        ("eTIV", SHUFFLED * 1.5 + 0.25, "a total"),
    ],
)
def test_what_may_be_no_mediator_is_named(name, values, why):
    FRAME.assign(**{name: values}).to_csv("x.csv", index=False)
    found = result(ALONE)
    assert found["p"] == 7
    assert any(why in note and f"'{name}'" in note for note in found["warnings"])


def test_where_and_na_fold_labels_as_levels_are_folded():
    sites = ["Leeds", "leeds", "York"] * 8
    FRAME.assign(site=sites).to_csv("x.csv", index=False)
    in_leeds = FRAME[[site != "York" for site in sites]]
    assert_whole(result(f"{ALONE} --where site=LEEDS"), in_leeds)
    assert result(f"{ALONE} --covariates site --na site=york")["n"] == 16
    assert result(f"{ALONE} --where site=Leeds --exact-levels")["n"] == 8
    assert noted(result(f"{ALONE} --where site!=Hull"), "--where left nothing out by 'site'")


def write_counted(heading, numbers, people, prefix=""):
    """The laboratory's count of what it received, and then the study's own numbers."""
    rows = [[f"{prefix}{i + 1}", f"{prefix}{numbers[i]}", *row] for i, row in enumerate(VALUES)]
    write_study([["Sample ID", heading, *NAMES], *rows], people)


@pytest.mark.parametrize("prefix", ["", "S"])
@pytest.mark.parametrize("heading", ["Customer ID", "External code", "Proband"])
def test_the_customers_numbers_win_over_the_laboratorys_count(heading, prefix):
    write_counted(heading, SHUFFLED + 1, FRAME[["age", "status"]].assign(id=SHUFFLED + 1), prefix)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "'Sample ID' matches p.csv too")


@pytest.mark.parametrize("heading", ["Name", "Kit"])
def test_numbers_under_any_heading_contest_a_count(heading):
    write_counted(heading, SHUFFLED + 1, FRAME[["age", "status"]].assign(id=SHUFFLED + 1))
    assert f"'Sample ID' and '{heading}'" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --id {heading}"))
    write_counted(heading, SHUFFLED + 9, FRAME[["age", "status"]].assign(id=SHUFFLED + 9))
    assert_whole(result(JOINED))


def test_small_counts_beside_numbered_samples_stay_mediators():
    frame = FRAME.assign(m0=SHUFFLED % 17 + 1, m1=SHUFFLED * 2 + 1, id=range(1, 25))
    frame[["id", *NAMES]].rename(columns={"id": "Sample ID"}).to_csv("x.csv", index=False)
    NUMBERED.to_csv("p.csv", index=False)
    assert_whole(result(JOINED), frame)


@pytest.mark.parametrize("control", ["/raw/QC_{:02}.raw", "Blank_{}", "Pool{}"])
def test_numbered_controls_are_not_the_people_of_those_numbers(control):
    samples = [control.format(i) if i < 4 else f"/raw/Plasma_{i:02}.raw" for i in range(1, 25)]
    write_in_rows("compound", NAMES, samples, NUMBERED)
    assert_whole(result(JOINED), FRAME[3:])


def test_numbers_under_several_prefixes_are_warned_of():
    samples = [f"{'Ref' if i < 4 else 'Plasma'}_{i}" for i in range(1, 25)]
    write_in_rows("gene", NAMES, samples, NUMBERED)
    assert noted(result(JOINED), "under 2 prefixes")
    assert_whole(result(f"{JOINED} --id-pattern Plasma_{{}}"), FRAME[3:])


@pytest.mark.parametrize(("name", "first"), [("Control_sample_{}", 0), ("CONTROL_SAMPLE_{}", 5)])
def test_the_phenotypes_speak_for_a_small_arm_of_controls(name, first):
    frame = FRAME.assign(id=[name.format(i) if i < 5 else IDS[i] for i in range(24)])
    frame[["id", *NAMES]].to_csv("x.csv", index=False)
    frame[["id", "age", "status"]].to_csv("p.csv", index=False)
    assert_whole(result(JOINED), FRAME[first:])


def write_with_last_row(label, values):
    columns = ["id", "age", "status", *NAMES]
    write_rows(
        "x.csv", [columns, *FRAME[columns].to_numpy().tolist(), [label, 50, "case", *values]]
    )


@pytest.mark.parametrize(
    "label",
    ["Mean (n=24)", "Mittelwert", "Total (N=24)", "Overall mean", "Mean ± SD", "Sum, n=24"],
)
def test_a_summary_is_known_with_a_remark_and_in_other_languages(label):
    write_with_last_row(label, X.mean())
    assert_whole(result(ALONE))


@pytest.mark.parametrize(
    ("values", "is_doubted"),
    [(X.mean().round(2), True), (X.sum().round(3), True), (X.mean() + X.std() / 4, False)],
)
def test_a_summary_under_any_label_is_doubted_by_its_values(values, is_doubted):
    write_with_last_row("Group N", values)
    found = result(ALONE)
    assert found["n"] == 25
    assert bool(noted(found, "kept the sample 'Group N', whose first values")) == is_doubted


@pytest.mark.parametrize(
    "name",
    [
        "Progress",
        "LocationLatitude",
        "m0 CV%",
        "RIN",
        "SurfaceHoles",
        "call_rate",
        "Q1_First Click",
        "RMSE",
        "mean_fd",
        "Total reads",
        "Tissue weight (mg)",
        "Vial",
    ],
)
def test_records_of_quality_and_of_a_response_are_named(name):
    FRAME.assign(**{name: X.m0.to_numpy() ** 2}).to_csv("x.csv", index=False)
    assert any("doubtful" in note and f"'{name}'" in note for note in result(ALONE)["warnings"])


SCORES = np.arange(24) % 5 + 1


@pytest.mark.parametrize("column", ["age", "m2"])
@pytest.mark.parametrize(
    ("codes", "named"),
    [
        ((99, 99, 77), 99),
        ((999, 999, 1), 999),
        ((999.9, 888.8, 25.1), 999.9),
        ((7, 9, 1), 9),
        ((6, 9, 9), None),
        ((-1, -3, 0), -3),
        ((-1, -1, 1), -1),
        ((-1, -2, 0), None),
        ((99, 99, 40), 99),
        ((98, 98, 1), 98),
        ((-7, -8, -9), -9),
        ((99, 99, 60), None),
        ((99, 99, 85), None),
    ],
)
def test_a_code_that_stands_apart_is_named(column, codes, named):
    FRAME.assign(**{column: [*codes, *SCORES[3:]]}).to_csv("x.csv", index=False)
    notes = [note for note in result(ALONE)["warnings"] if "stands apart" in note]
    assert [f"'{column}': {named} " in note for note in notes] == [True] * (named is not None)


def test_a_proteins_value_may_repeat_for_its_peptides_but_not_differ():
    def write(heading, last):
        rows = [[i, m, m + k, X[m][i]] for i in IDS for m in NAMES for k in "ab"]
        rows[-1][-1] += last
        write_study([["Run", "Protein", heading, "LFQ"], *rows])

    command = f"{JOINED} --long Run,Protein,LFQ"
    write("Precursor.Id", 0)
    found = result(command)
    assert_whole(found)
    assert noted(found, "skipped 144 rows")
    write("Peptide Modified Sequence", 0)
    assert_whole(result(command))
    write("Precursor.Id", 1)
    assert "duplicate value" in refusal(command)
    write("Visit", 0)
    assert "duplicate value" in refusal(command)


def test_a_header_that_pasting_repeated_is_called_so():
    header, rows = ["id", *NAMES], by_sample()
    write_study([header, *rows[:12], header, *rows[12:]])
    assert "line 14: it repeats the header" in refusal(JOINED)


def test_where_takes_a_double_sign_and_explains_an_inequality():
    FRAME.assign(site=["a", "b", "b"] * 8).to_csv("x.csv", index=False)
    assert_whole(result(f"{ALONE} --where site==b"), FRAME[np.arange(24) % 3 > 0])
    assert "takes = and !=" in refusal(f"{ALONE} --where age>=50", 2)


def test_variants_in_rows_are_known_without_phenotypes():
    header = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT", *IDS]
    rows = by_mediator(lambda j: [1], lambda j: [0, 100 * j, "A", "G"])
    write_rows("g.traw", [header, *rows], delimiter="\t")
    found = result("inspect g.traw")
    assert (found["n"], found["p"]) == (24, 6)


def test_the_report_does_not_count_annotation_as_dropped_samples():
    write_study([["gene", "length", *IDS], *by_mediator(between=lambda j: [900 + j])])
    assert_whole(result(f"{JOINED} --out fit"))
    assert "<td>Rows or columns<td>1<" in Path("fit/report.html").read_text()


def test_an_empty_key_of_a_long_table_is_left_out_as_the_error_says():
    rows = [[i, m, X[m][i]] for i in IDS for m in NAMES]
    write_study([["Run", "Genes", "LFQ"], *rows, [IDS[0], "", 1.5]])
    command = f"{JOINED} --long Run,Genes,LFQ"
    assert "--where 'Genes!='" in refusal(command)
    assert_whole(result(f"{command} --where Genes!="))


def test_scores_that_run_below_zero_excuse_one_that_skips_a_number():
    skips, runs = [-1, -3, 0, *SCORES[3:]], [0, -1, -2, *SCORES[:2:-1]]
    FRAME.assign(m1=runs, m2=skips).to_csv("x.csv", index=False)
    assert not noted(result(ALONE), "stands apart")


def write_keys(keys, ids, heading="id"):
    pd.DataFrame(keys).join(X.reset_index(drop=True)).to_csv("x.csv", index=False)
    FRAME[["age", "status"]].assign(**{heading: ids}).to_csv("p.csv", index=False)


COUNT = np.arange(1, 25)


def test_columns_of_text_do_not_hide_the_studys_numbers():
    words = {f"note {k}": "plasma" for k in range(7)}
    write_keys({"Sample ID": COUNT, **words, "Your ref": SHUFFLED + 1}, SHUFFLED + 1)
    assert "'Sample ID' and 'Your ref'" in refusal(JOINED)


def test_a_count_under_the_phenotypes_heading_does_not_beat_many_more_matches():
    write_keys({"id": COUNT, "External ID": 2 * SHUFFLED + 2}, 2 * SHUFFLED + 2)
    assert "'id' and 'External ID'" in refusal(JOINED)


def test_a_persons_id_beats_an_instruments_count():
    write_keys({"Sample No": COUNT, "Participant ID": SHUFFLED + 1}, SHUFFLED + 1, "sample_id")
    assert_whole(result(JOINED))


@pytest.mark.parametrize("counter", ["Sample", "#", ""])
def test_numbers_that_follow_a_counter_may_be_the_ids(counter):
    write_keys({counter: COUNT, "Name": SHUFFLED + 1001}, SHUFFLED + 1001)
    assert_whole(result(JOINED))


def test_ranks_beside_numbered_samples_stay_mediators():
    frame = FRAME.assign(id=COUNT, **{name: FRAME[name].rank().astype(int) for name in NAMES})
    frame[["id", *NAMES]].to_csv("x.csv", index=False)
    NUMBERED.to_csv("p.csv", index=False)
    assert_whole(result(JOINED), frame)


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_one_column_of_decimal_commas_does_not_make_commas_the_separator(delimiter):
    european = {"sep": delimiter, "decimal": ",", "index": False}
    rows = pd.DataFrame([[i, m, X[m][i]] for i in IDS for m in NAMES])
    rows.to_csv("x.csv", header=["Run", "Protein", "LFQ"], **european)
    FRAME[["id", "status", "age"]].to_csv("p.csv", **european)
    assert_whole(result(f"{JOINED} --long Run,Protein,LFQ"))


def test_semicolons_in_every_name_do_not_become_the_separator():
    write_study([["otu", *IDS], *([f"k__A;p__B;g__{m}", *X[m]] for m in NAMES)])
    assert cos_of(result(JOINED)) == pytest.approx(expected_cos(FRAME))


def test_a_long_table_under_a_second_header_is_read_as_the_error_says():
    rows = [[i, m, X[m][i]] for i in IDS for m in NAMES]
    write_study([["Sample", "Target", "Result"], ["Run", "Protein", "LFQ"], *rows])
    command = f"{JOINED} --long Run,Protein,LFQ"
    assert "line 1, has 'Sample', 'Target', 'Result'; --header" in refusal(command, 2)
    assert_whole(result(f"{command} --header 2"))


@pytest.mark.parametrize(
    "form",
    [
        "ENSG{:011}.4",
        "ENSMUST{:011}",
        "cg{:08}",
        "ILMN_{:07}",
        "20{:04}_s_at",
        "HMDB{:07}",
        "NM_{:06}",
        "OTU_{}",
        "ASV{}",
        "hsa-miR-{}a-5p",
        "rs1234{}",
        "k__Bacteria|p__{}",
    ],
)
def test_accessions_down_the_side_are_no_samples(form):
    names = [form.format(j + 1) for j in range(6)]
    X.set_axis(names, axis=1).T.to_csv("x.csv", index_label="")
    run("convert x.csv --out x.npy")
    assert np.load("x.npy") == pytest.approx(X.to_numpy())


@pytest.mark.parametrize("form", ["cg{:02}", "ENS{:03}", "NM_{:02}", "P{}_cat", "OTUS{}"])
def test_samples_that_begin_as_accessions_do_stay_samples(form):
    X.set_axis([form.format(i + 1) for i in range(24)]).to_csv("x.csv", index_label="")
    run("convert x.csv --out x.npy")
    assert np.load("x.npy") == pytest.approx(X.to_numpy())


@pytest.mark.parametrize(("mean", "sd", "n"), [(3, 3, 200), (3, 5, 40), (6, 5, 40), (6, 8, 40)])
def test_change_scores_with_a_thin_tail_are_no_codes(mean, sd, n):
    frame = study(n, 10)
    changes = np.random.default_rng(1).normal(mean, sd, (n, 10)).round()
    frame[mediators(frame).columns] = changes
    frame.to_csv("x.csv", index=False)
    assert not noted(result(ALONE), "stands apart")
    frame.assign(m9=[-7, -8, -8, *(np.arange(n - 3) % 5)]).to_csv("x.csv", index=False)
    assert noted(result(ALONE), "the mediator 'm9': -8 stands apart")


def test_doses_and_sparse_counts_are_no_codes():
    counts = np.random.default_rng(2).negative_binomial(1, 0.4, (60, 100))
    frame = study(60, 100).assign(age=[1, 2, 4, 4, 2, 1, 1, 2, 4, 8] * 6)
    frame[mediators(frame).columns] = counts
    frame.to_csv("x.csv", index=False)
    assert not noted(result(ALONE), "stands apart")


def test_as_many_tags_as_biomarkers_are_named():
    tags = {f"tag {k}": np.arange(60) % (k + 2) == 0 for k in range(12)}
    study(60, 12).join(pd.DataFrame(tags).astype(int)).to_csv("x.csv", index=False)
    assert noted(result(ALONE), "kept 12 doubtful mediators (holds a few whole numbers")


def test_a_table_of_nothing_but_control_names_is_read_as_the_error_says():
    names = [f"{sign}_{letter}" for sign in ("POS", "NEG") for letter in "ABC"]
    FRAME.rename(columns=dict(zip(NAMES, names, strict=True))).to_csv("x.csv", index=False)
    assert "--keep-controls" in refusal(ALONE, 4)
    assert_whole(result(f"{ALONE} --keep-controls"))


def test_scoring_a_turned_table_is_done_as_the_error_says():
    FRAME.to_csv("x.csv", index=False)
    run(f"{ALONE} --out model")
    X.T.to_csv("turned.csv", index_label="")
    assert "try --mediators-in rows" in refusal("score model turned.csv")
    assert result("score model turned.csv --mediators-in rows")["n"] == 24


def test_commas_that_could_all_mark_thousands_are_doubted_among_semicolons():
    X.to_csv("x.csv")
    PEOPLE.assign(age=[f"{400 * i + 740:,}" for i in range(24)]).to_csv(
        "p.csv", sep=";", index=False
    )
    assert noted(result(JOINED), "marks thousands")
