"""The order in which samples were run matches people numbered 1, 2, 3, and is no ID of theirs."""

import numpy as np
import pandas as pd
import pytest
from exports import FRAME, JOINED, NAMES, X, assert_whole, by_mediator, write_study
from support import PAIR, noted, refusal, result

COUNT = list(range(1, 25))
SHUFFLED = (np.random.default_rng(1).permutation(24) + 1).tolist()
PREFIXED = [f"P{number:03}" for number in COUNT]
PEOPLE = FRAME[["age", "status"]].assign(patient_id=COUNT)[["patient_id", "age", "status"]][::-1]
BATCHES = ["Batch", *["one", "two"] * 12]


def write_columns(**columns):
    pd.DataFrame(columns).join(X.reset_index(drop=True)).to_csv("x.csv", index=False)
    PEOPLE.to_csv("p.csv", index=False)


@pytest.mark.parametrize("label", ["Run order", "injection_order"])
@pytest.mark.parametrize("corner", ["Protein", ""])
@pytest.mark.parametrize("ids", [PREFIXED, COUNT, [f"{number}_BL" for number in COUNT]])
@pytest.mark.parametrize("step", [1, -1])
def test_a_row_of_run_orders_is_not_the_header(label, corner, ids, step):
    top = [[corner, *ids], [label, *SHUFFLED]][::step]
    write_study([*top, *by_mediator()], PEOPLE)
    if ids is COUNT and step == -1:  # such IDs, under another row, look like a mediator's counts
        assert "line 1: its header is a run order" in refusal(JOINED)
        assert_whole(result(f"{JOINED} --header 2"))
    else:
        assert_whole(result(JOINED))


def test_a_row_of_run_orders_does_not_rescue_a_failed_join():
    foreign = [f"LAB-{900 + number}" for number in COUNT]
    write_study([["", *foreign], ["Run order", *SHUFFLED], *by_mediator()], PEOPLE)
    assert "LAB-901" in refusal(JOINED)


def test_a_run_order_that_both_files_have_joins_them_with_a_warning():
    people = PEOPLE.rename(columns={"patient_id": "run_order"}).assign(run_order=SHUFFLED[::-1])
    foreign = [f"LAB-{900 + number}" for number in COUNT]
    write_study([["", *foreign], ["Run order", *SHUFFLED], *by_mediator()], people)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "took 'Run order'")


def test_a_row_of_places_loses_to_the_names_above_it():
    write_study([["Protein", *PREFIXED], ["Position", *SHUFFLED], BATCHES, *by_mediator()], PEOPLE)
    found = result(f"{JOINED} --mediators-in rows")
    assert_whole(found)
    assert noted(found, "'Position' matches p.csv too")


@pytest.mark.parametrize("ids", [PREFIXED, COUNT])
def test_two_rows_that_match_differently_are_refused_until_one_is_named(ids):
    write_study([["Protein", *ids], ["Tube", *SHUFFLED], BATCHES, *by_mediator()], PEOPLE)
    assert "two rows of x.csv match p.csv" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --mediators-in rows --header 1"))


def test_a_column_of_run_orders_does_not_rescue_a_failed_join():
    write_columns(**{"Run order": SHUFFLED})
    assert "no column of sample IDs" in refusal(JOINED)


def test_the_numbers_of_sorted_rows_lose_to_prefixed_samples():
    write_columns(**{"": SHUFFLED, "Sample": PREFIXED})
    assert_whole(result(JOINED))


@pytest.mark.parametrize("order", [COUNT, SHUFFLED])
def test_a_run_order_is_no_mediator_however_the_rows_are_sorted(order):
    FRAME.assign(run_order=order).to_csv("x.csv", index=False)
    found = result(f"fit x.csv {PAIR}")
    assert_whole(found)
    assert noted(found, "'run_order'")
    assert result(f"fit x.csv {PAIR} --mediators {NAMES[0]},{NAMES[1]},run_order")["p"] == 3


def test_masses_may_head_the_columns_after_a_run_order():
    masses = X.set_axis([f"{100.25 + j}" for j in range(6)], axis=1).reset_index(drop=True)
    pd.DataFrame({"Run order": SHUFFLED, "id": COUNT}).join(masses).to_csv("x.csv", index=False)
    PEOPLE.to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


def test_a_run_order_among_the_mediators_rows_is_named():
    rows = by_mediator()
    write_study([["Protein", *COUNT], *rows[:3], ["Run order", *SHUFFLED], *rows[3:]], PEOPLE)
    assert noted(result(JOINED), "'Run order'")
