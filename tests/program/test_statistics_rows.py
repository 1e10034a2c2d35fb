"""Statistics that someone added after the last sample."""

from pathlib import Path

import pytest
from exports import FRAME, JOINED, PEOPLE, assert_whole
from support import PAIR, noted, refusal, result, study

ALONE = f"fit x.csv {PAIR}"
TABLE = (
    FRAME.drop(columns="site").set_index("id").assign(status=1 * (FRAME.status == "case").values)
)


def extended(labels):
    table = TABLE.copy()
    for k, label in enumerate(labels):
        table.loc[label] = [7.5 + k, 1, *[0.25 * j + k for j in range(6)]]
    return table


@pytest.mark.parametrize("in_columns", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        ["CV (%)"],
        ["Std. Deviation"],
        ["Max"],
        ["% missing"],
        ["Control mean", "Treated mean"],
        ["Mean group 1", "SD group 1", "Mean group 2", "SD group 2"],
        ["Day 7 mean", "Day 7 SD"],
        ["25th percentile", "95% CI"],
        ["Mean cases", "Mean controls", "log2FC", "p-value"],
        ["Mean cases", "SD cases", "Mean controls", "SD controls"],
        ["N Valid", "Missing", "Mean", "Std. Deviation"],
    ],
)
def test_they_are_set_aside_and_named(labels, in_columns):
    table = extended(labels)
    (table.T if in_columns else table).to_csv("x.csv", index_label="id")
    found = result(ALONE)
    assert_whole(found)
    assert noted(found, f"'{labels[0]}'")


@pytest.mark.parametrize(
    "labels",
    [
        ["SD_01", "SD_02"],
        ["30 min"],
        ["Total_1"],
        ["Q1"],
        ["Average 1", "Average 2"],
        ["SD (1)", "SD (2)"],
    ],
)
def test_numbered_samples_are_no_statistics(labels):
    extended(labels).to_csv("x.csv")
    found = result(ALONE)
    assert found["n"] == 24 + len(labels)
    assert not noted(found, "kept the sample")


@pytest.mark.parametrize("in_columns", [False, True])
@pytest.mark.parametrize("form", ["SD_{}", "CV {}", "media_{}"])
def test_a_lettered_group_is_no_statistic(form, in_columns):
    table = extended([form.format(letter) for letter in "ABCDEF"])
    (table.T if in_columns else table).to_csv("x.csv", index_label="id")
    assert result(ALONE)["n"] == 30


def test_max_is_a_dog_among_names_or_if_the_phenotypes_have_him():
    names = [f"Dog {chr(65 + i)}" for i in range(23)]
    TABLE.set_axis([*names, "Max"]).to_csv("x.csv", index_label="id")
    assert_whole(result(ALONE))
    TABLE.iloc[:, 2:].rename({"S24": "Max"}).to_csv("x.csv")
    PEOPLE.replace({"S24": "Max"}).to_csv("p.csv", index=False)
    found = result(JOINED)
    assert_whole(found)
    assert not noted(found, "kept the sample")


def test_the_mean_platelet_volume_stays_a_mediator():
    TABLE.rename(columns={"m5": "Mean platelet volume"}).T.to_csv("x.csv", index_label="id")
    assert_whole(result(ALONE))


def test_a_last_label_without_a_number_is_doubted_in_any_language():
    extended(["Écart-type"]).to_csv("x.csv")
    found = result(ALONE)
    assert found["n"] == 25
    assert noted(found, "kept the sample 'Écart-type', whose name has no number")


def test_damage_in_a_last_label_is_given_its_line():
    frame = study(400)
    frame.loc[399, "id"] = "Mean@"
    Path("x.csv").write_text(frame.to_csv(index=False).replace("@", "\0"))
    assert "x.csv, line 401: a field holds a zero byte" in refusal(ALONE)
