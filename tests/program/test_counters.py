"""Numbers that count a file's rows, beside IDs that hold other numbers."""

import numpy as np
import pandas as pd
import pytest
from exports import FRAME, JOINED, X, assert_whole
from support import noted, refusal, result

COUNT = np.arange(1, 25)
NUMBERS = np.random.default_rng(1).permutation(24) + 1


def spelled(form, numbers=NUMBERS):
    return [form.format(number) for number in numbers]


def write(ours, theirs, order=slice(None)):
    pd.DataFrame(ours).join(X.reset_index(drop=True)).to_csv("x.csv", index=False)
    people = FRAME[["age", "status"]].iloc[order].reset_index(drop=True)
    pd.DataFrame(theirs).join(people).to_csv("p.csv", index=False)


@pytest.mark.parametrize(
    ("counter", "person", "form"),
    [("Sample ID", "Patient ID", "P{:03}"), ("ID", "Subject", "sub-{:02}")],
)
def test_a_persons_number_under_a_prefix_beats_the_laboratorys_count(counter, person, form):
    write({counter: COUNT, person: spelled(form)}, {"patient_id": NUMBERS})
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, f"'{counter}' matches p.csv too")


@pytest.mark.parametrize("heading", ["id", "sample"])
@pytest.mark.parametrize("rival", ["tube", "Sample Name"])
def test_numbered_samples_keep_their_join_and_name_a_tubes_rival_number(heading, rival):
    write({heading: COUNT, rival: spelled("T{:03}")}, {"id": COUNT})
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, f"'{rival}' matches p.csv too")


def test_wells_do_not_rival_numbered_samples():
    wells = [f"{row}{column}" for row in "AB" for column in range(1, 13)]
    write({"id": COUNT, "well": wells[::-1]}, {"id": COUNT})
    found = result(JOINED)
    assert_whole(found)
    assert not noted(found, "matches p.csv too")


def test_a_file_name_beside_a_run_number_is_offered():
    write({"Sample No": COUNT, "File": spelled("sub-{}")}, {"participant_id": NUMBERS})
    assert "'Sample No' and 'File'" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --id File"))


@pytest.mark.parametrize("counter", ["No", "Row", "index"])
@pytest.mark.parametrize("flag", ["", "--id Sample"])
def test_the_digits_of_ids_are_not_joined_to_the_phenotypes_rows(counter, flag):
    write({"Sample": spelled("P{:03}")}, {counter: COUNT, "Patient": spelled("Q{}")})
    assert "under 'Patient'" in refusal(f"{JOINED} {flag}")
    write({"Sample": spelled("P{:03}")}, {counter: COUNT})
    assert "a row counter is none" in refusal(f"{JOINED} {flag}")


def test_a_count_that_is_asked_for_joins_without_a_doubt():
    write({"Sample": spelled("P{:03}")}, {"No": COUNT}, np.argsort(NUMBERS))
    found = result(f"{JOINED} --id Sample,No")
    assert_whole(found)
    assert not noted(found, "counts its rows")


@pytest.mark.parametrize(("form", "counter"), [("{}", "No"), ("P{:03}", "lfd")])
def test_any_other_join_to_a_count_is_doubted(form, counter):
    write({"id": spelled(form)}, {counter: COUNT}, np.argsort(NUMBERS))
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, f"took '{counter}', which counts its rows")


@pytest.mark.parametrize(("form", "is_doubted"), [("S{}", True), ("S{:02}", False)])
def test_a_sequencers_own_numbering_is_doubted(form, is_doubted):
    ids = spelled(form, COUNT)
    write({"sample": [f"Pt{n}_{i}" for n, i in zip(NUMBERS, ids, strict=True)]}, {"id": ids})
    assert noted(result(JOINED), "if a sequencer added them") == is_doubted


def test_the_phenotypes_number_of_a_person_beats_their_count_if_it_matches_as_well():
    write({"Subject": NUMBERS}, {"No": COUNT, "Patient": NUMBERS})
    assert_whole(result(JOINED))
    write({"Subject": NUMBERS}, {"No": COUNT, "Patient": COUNT + 12}, np.argsort(NUMBERS))
    assert_whole(result(JOINED))


WITH_DROPOUTS = NUMBERS + NUMBERS // 6


@pytest.mark.parametrize("counter", ["id", "No"])
@pytest.mark.parametrize(
    ("heading", "ours", "theirs"),
    [("subject", "{}", "P{:03}"), ("id", "{}", "{}"), ("sample", "P{:03}", "{}")],
)
def test_the_phenotypes_count_loses_to_a_person_who_matches_more(counter, heading, ours, theirs):
    people = {counter: COUNT, "patient": spelled(theirs, WITH_DROPOUTS)}
    write({heading: spelled(ours, WITH_DROPOUTS)}, people)
    assert_whole(result(JOINED))


def test_the_phenotypes_count_names_a_rival_that_matches_as_well_but_no_wells():
    wells = [f"{row}{column}" for row in "AB" for column in range(1, 13)]
    for rival, is_named in (spelled("P{:03}"), True), (wells, False):
        write({"id": COUNT}, {"id": COUNT, "subject": rival})
        found = result(JOINED)
        assert_whole(found)
        assert noted(found, "'subject' matches x.csv too") == is_named


def test_the_phenotypes_row_numbers_lose_to_a_prefixed_person():
    write({"subject": NUMBERS}, {"No": COUNT, "subject_id": spelled("P{:03}")})
    assert_whole(result(JOINED))
