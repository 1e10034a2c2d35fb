"""Which labels are one level, and what is said of the coding."""

import json
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import PAIR, cos_of, expected_cos, noted, refusal, result, run, study, table

SITES = {"a": "Zürich Süd", "b": "Straße", "c": "north"}
RESPELLINGS = [
    str,
    str.upper,
    str.lower,
    lambda label: unicodedata.normalize("NFD", label),
    lambda label: label.replace(" ", "  "),
    lambda label: label.replace(" ", "\u00a0"),
    lambda label: f"\u3000{label}\u200b",
    lambda label: label.replace("c", "ｃ").replace("n", "ｎ"),
]


def fit(frame, more=""):
    frame.to_csv("d.csv", index=False)
    return result(f"fit d.csv {more if '--outcome' in more else f'{PAIR} {more}'}")


def indicators(labels):
    return pd.get_dummies(labels).to_numpy(float)


def levels_of(found):
    return found["covariates"][0]["levels"]


@pytest.mark.parametrize("seed", range(4))
def test_any_spelling_gives_the_tidy_answer(seed):
    tidy, rng = study(60, seed=seed), np.random.default_rng(seed)
    untidy = tidy.assign(site=tidy.site.map(SITES))
    for name in ("site", "status"):
        untidy[name] = [rng.choice(RESPELLINGS)(label) for label in untidy[name]]
    found = fit(untidy, "--exposure age --outcome status=case --covariates site")
    assert cos_of(found) == pytest.approx(expected_cos(tidy, indicators(tidy.site)), rel=1e-9)
    assert len(levels_of(found)) == 3
    assert noted(found, "'site' has labels that differ only in case, spaces or Unicode form")


def test_a_level_is_named_as_most_spell_it_in_any_order_of_rows():
    frame = study()
    frame.loc[frame.index[frame.site == "a"][0], "site"] = "A"
    for rows in (frame, frame[::-1]):
        found = fit(rows, "--covariates site")
        assert levels_of(found) == ["a", "b", "c"] and noted(found, "read 'A' (1) as 'a'")
    assert levels_of(fit(frame, "--covariates site --exact-levels")) == ["a", "A", "b", "c"]


@pytest.mark.parametrize(
    "labels",
    [
        ("AA", "Aa", "aa"),
        ("D/D", "D/d", "d/d"),
        ("x²", "x2", "x₂"),
        ("A+", "A-", "A"),
        ("1 2", "12", "x"),
    ],
)
def test_differences_that_mean_something_are_kept(labels):
    frame = study()
    found = fit(
        frame.assign(site=frame.site.map(dict(zip("abc", labels, strict=True)))),
        "--covariates site",
    )
    assert cos_of(found) == pytest.approx(expected_cos(frame, indicators(frame.site)), rel=1e-9)


@pytest.mark.parametrize(
    "spellings",
    [("< 5", "<5"), ("Non smoker", "Nonsmoker"), ("Don't", "Don\u2019t"), ("1-5", "1\u20135")],
)
def test_a_space_between_words_or_a_typeset_mark_makes_no_level(spellings):
    tidy = study()
    sites = [spellings[i % 2] if site == "a" else site for i, site in enumerate(tidy.site)]
    found = fit(tidy.assign(site=sites), "--covariates site")
    assert cos_of(found) == pytest.approx(expected_cos(tidy, indicators(tidy.site)), rel=1e-9)
    assert noted(found, "'site' has labels that differ only")


def test_ids_keep_their_case_but_not_their_form():
    frame = study(60)
    frame["family"] = [f"{'éÉ'[i % 2]}{i // 4}" for i in range(60)]
    frame.loc[0, "family"] = unicodedata.normalize("NFD", frame.family[0])
    found = fit(frame, "--clusters family")
    assert found["results"][0]["clusters"] == 30
    assert noted(found, "differ only in case and were kept apart as IDs")


def test_a_split_folds_too():
    frame = study(60).assign(part=["train", "Train", "TEST", "test"] * 15)
    assert fit(frame, "--split part")["results"][0]["holdout"]["n"] == 30


def test_a_level_may_be_asked_for_in_another_case():
    frame = study()
    found = fit(frame, "--exposure age --outcome status=CASE")
    assert cos_of(found) == pytest.approx(expected_cos(frame), rel=1e-9)
    assert noted(found, "took the level 'case' of 'status' for 'CASE'")
    exact = "fit d.csv --exposure age --outcome status=CASE --exact-levels"
    assert "has no level 'CASE'" in refusal(exact, 2)


def test_what_is_pooled_into_0_is_listed_and_the_advice_works():
    frame = study(40)
    frame.loc[:2, "status"] = "Unknown"
    sizes = frame.status.value_counts()
    found = fit(frame, "--exposure age --outcome status=case")
    assert noted(found, f"({sizes['case']}), and 0 for all of 'control' ({sizes.control}), 'Unk")
    assert noted(found, "'Unknown' (3)") and noted(found, "--na 'status=Unknown'")
    found = fit(frame, "--exposure age --outcome status=case --na 'status=Unknown'")
    assert cos_of(found) == pytest.approx(expected_cos(frame[3:]), rel=1e-9)
    assert not noted(found, "0 for all of")


@pytest.mark.parametrize(
    ("first", "second", "warns"),
    [
        ("AD", "Control", True),
        ("cancer", "Healthy donor", True),
        ("drug", "placebo", True),
        ("diabetic", "nondiabetic", True),
        ("KO", "wild-type", True),
        ("control", "treated", False),
        ("High", "Low", True),
        ("LPS", "Saline", True),
        ("+", "-", True),
        ("female", "male", False),
        ("east", "north", False),
        ("healthy", "normal", False),
    ],
)
def test_a_control_coded_1_keeps_its_coding_with_a_warning(first, second, warns):
    frame = study()
    frame["status"] = np.where(frame.status == "case", first, second)
    found = fit(frame)
    assert found["results"][0]["outcome_coding"] == {"one": second, "zero": first}
    assert noted(found, f"--outcome 'status={first}'") == warns
    if warns:
        assert not noted(fit(frame, f"--exposure age --outcome 'status={second}'"), "control group")


def scores(frame):
    frame.to_csv("new.csv", index=False)
    notes = run("score model new.csv --out scored").stderr
    return table("scored/scores.tsv").concordant.to_numpy(), notes


def test_new_data_may_spell_the_models_levels_otherwise():
    frame = study()
    fit(frame, "--covariates site --out model")
    shouted = frame.assign(site=frame.site.where(frame.index % 2 == 0, frame.site.str.upper()))
    found, notes = scores(shouted)
    np.testing.assert_allclose(found, table("model/scores.tsv").concordant, atol=1e-10)
    assert "took 'B' for the model's level 'b'" in notes and "has no level" not in notes


def test_a_model_that_kept_spellings_apart_scores_as_it_did():
    """The release's models are such, and store nothing else that --exact-levels does not."""
    frame = study(40)
    frame["site"] = frame.site.map({"a": "north", "b": "North", "c": "south"})
    fit(frame, "--covariates site --exact-levels --out model")
    assert len(levels_of(json.loads(Path("model/result.json").read_text()))) == 3
    found, notes = scores(frame)
    np.testing.assert_allclose(found, table("model/scores.tsv").concordant, atol=1e-10)
    assert "differ only" not in notes


@pytest.mark.parametrize("genotypes", [False, True])
def test_sites_may_spell_levels_otherwise(genotypes):
    frame = study(80)
    north, south = frame[:40].copy(), frame[40:].copy()
    if genotypes:
        north["site"], south["site"] = ["AA", "Aa"] * 20, ["aa", "Aa"] * 20
        frame["site"] = pd.concat([north.site, south.site])
    else:
        south["site"], south["status"] = south.site.str.upper(), south.status.str.title()
    for name, part in (("north", north), ("south", south)):
        part.to_csv("d.csv", index=False)
        run(f"summarize d.csv {PAIR} --covariates site --out {name}.mxs")
    found = result("fit --summaries north.mxs south.mxs")
    assert cos_of(found) == pytest.approx(expected_cos(frame, indicators(frame.site)), rel=1e-8)
