"""Untidy studies, drawn at random: a frame and its file give the tidy answer, or say why not."""

import warnings
from typing import NamedTuple

import maxie
import numpy as np
import pandas as pd
import pytest
from pytest import approx

N = 30
MEDIATORS = [f"m{j}" for j in range(5)]
WELLS = [f"{row}{column}" for row in "ABC" for column in range(1, 11)]
IDS = {
    "words": [f"P{i:03}" for i in range(N)],
    "numbers": [100300 + 7 * i for i in range(N)],
    "counter": list(range(1, N + 1)),
}
RIVALS = {"Well": WELLS, "run_order": list(range(1, N + 1)), "tube": list(range(501, 501 + N))}
# The program cannot know which column was meant, and says so.
DOUBTS = ("pairs the samples differently", "the join is wrong")


def cosine(x, a, y):
    x, a, y = (np.asarray(v, float) - np.asarray(v, float).mean(0) for v in (x, a, y))
    z = x - np.outer(a, a @ x) / (a @ a)
    inverse = np.linalg.pinv(z)
    p, q = inverse.T @ x.T @ a, z @ inverse @ y
    return p @ q / np.linalg.norm(p) / np.linalg.norm(q)


def tidy_study(rng):
    study = pd.DataFrame(rng.normal(size=(N, 7)).round(4), columns=[*MEDIATORS, "a", "y"])
    return study, cosine(study[MEDIATORS], study.a, study.y)


class Outcome(NamedTuple):
    cos: float | None
    said: str


def outcome(x, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            cos = maxie.fit(x, "a", "y", **options).cosine.cos
        except (maxie.InputError, maxie.UsageError) as error:
            return Outcome(None, str(error))
    return Outcome(cos, " ".join(str(note.message) for note in notes))


def with_keys(rng, table, keys):
    """Each key is put first, second or last. One more shuffle leaves its row numbers behind."""
    table = table.copy()
    for name, values in keys:
        table.insert(int(rng.choice([0, 1, table.shape[1]])), name, values)
    return table.sample(frac=1, random_state=rng) if rng.random() < 0.5 else table


def draw_join(seed):
    rng = np.random.default_rng(seed)
    study, expected = tidy_study(rng)
    heading = rng.choice(["SampleID", "id", "name", "SEQN", "PatientID"])
    theirs = heading if heading != "SampleID" or rng.random() < 0.5 else "subject"
    ids = IDS[rng.choice(list(IDS)) if heading != "name" else "words"]
    rival = rng.choice([*RIVALS, ""])
    tables = []
    for columns, name in (MEDIATORS, heading), (["a", "y"], theirs):
        keys = [(name, ids), *([(rival, rng.permutation(RIVALS[rival]))] if rival else [])]
        tables.append(with_keys(rng, study[columns], keys))
    return *tables, expected, [rival] if rival else None


@pytest.mark.parametrize("block", range(4))
def test_a_join_is_right_or_doubted_and_alike_for_frames_and_files(block, tmp_path):
    x_path, pheno = tmp_path / "x.csv", tmp_path / "p.csv"
    right = 0
    for seed in range(40 * block, 40 * block + 40):
        x, people, expected, exclude = draw_join(seed)
        people.to_csv(pheno, index=False)
        for with_numbers in False, True:
            x.to_csv(x_path, index=with_numbers)
            of_file = outcome(x_path, pheno=pheno, exclude=exclude)
            is_right = of_file.cos == approx(expected)
            right += is_right
            assert is_right or of_file.cos is None or any(d in of_file.said for d in DOUBTS), seed
            of_frame = outcome(pd.read_csv(x_path), pheno=pheno, exclude=exclude)
            assert of_frame.cos == approx(of_file.cos), (seed, of_file, of_frame)
            indexed = pd.read_csv(x_path, index_col=0)
            kept = exclude if exclude and exclude[0] in indexed else None
            found = outcome(indexed, pheno=pheno, exclude=kept)
            if indexed.index.name != "m0":
                assert found.cos in (None, approx(expected)) or found.cos == of_frame.cos, seed
    assert right > 55


def two_keys(key, heading="SampleID"):
    rng = np.random.default_rng(0)
    study, expected = tidy_study(rng)
    study.insert(0, heading, IDS["words"])
    x, people = study[[heading, *MEDIATORS]], study[[heading, "a", "y"]][::-1]
    x, people = (t.set_index(pd.Index(RIVALS[key], name=key)) for t in (x, people))
    return x, people.reset_index(), expected


@pytest.mark.parametrize("key", ["Well", "run_order"])
def test_the_sample_id_wins_over_a_shared_first_column_or_index(key):
    x, people, expected = two_keys(key)
    for frame in x, x.reset_index():
        found = outcome(frame, pheno=people)
        assert found.cos == approx(expected)
        assert f"'{key}' matches pheno too, but pairs the samples differently" in found.said


def test_two_keys_that_disagree_are_refused_until_one_is_named():
    x, people, expected = two_keys("tube", "name")
    for frame in x, x.reset_index():
        assert "which pair the samples differently" in outcome(frame, pheno=people).said
    assert outcome(x, pheno=people, id="name").cos == approx(expected)


def test_a_mediator_that_the_phenotypes_repeat_is_no_id():
    study, expected = tidy_study(np.random.default_rng(1))
    study["id"] = IDS["words"]
    people = study[["m0", "id", "a", "y"]]
    assert outcome(study[[*MEDIATORS, "id"]], pheno=people[::-1]).cos == approx(expected)
    assert outcome(study[MEDIATORS], pheno=people, by_position=True).cos == approx(expected)


def rows_of(study, heading, labels):
    return pd.DataFrame([{**study.mean(numeric_only=True) + 3, heading: label} for label in labels])


@pytest.mark.parametrize("seed", range(30))
def test_what_is_no_sample_or_mediator_is_set_aside_as_in_a_file(seed, tmp_path):
    rng = np.random.default_rng(seed)
    study, expected = tidy_study(rng)
    heading = rng.choice(["SampleID", "who", "PatientID"])
    ids = IDS["words"] if heading == "who" or rng.random() < 0.5 else IDS["numbers"]
    study.insert(0, heading, ids)
    if rng.random() < 0.5:
        study["order"] = np.arange(N) + 1
    elif ids is IDS["numbers"]:
        study["copy"] = ids
    elif rng.random() < 0.5:
        study = pd.concat([study, rows_of(study, heading, ["CONTROL_SAMPLE_1"])])
    else:
        pool = rows_of(study, heading, ["pool"]).assign(SampleType="QC")
        study = pd.concat([study.assign(SampleType="Sample"), pool])
    foot = [[], ["Mean"], ["Mean", "SD"], ["Min", "Max"], ["LOD"]][rng.integers(5)]
    study = pd.concat([study, rows_of(study, heading, foot)], ignore_index=True)
    study.to_csv(tmp_path / "x.csv", index=False)
    left_by_filter = study.set_axis(2 * study.index + 1)
    for source in tmp_path / "x.csv", study, left_by_filter, study.set_index(heading):
        found = outcome(source)
        assert found.cos == approx(expected), found.said
        assert all(f"'{label}'" in found.said for label in foot)


def test_repeated_ids_and_codes_for_gaps_are_pointed_out():
    study, _ = tidy_study(np.random.default_rng(2))
    assert outcome(study.assign(id=IDS["words"])).said == ""
    visits = study.assign(id=IDS["words"][:15] * 2)
    assert "duplicate sample ID 'P000' in rows 1 and 16" in outcome(visits).said
    for clusters in "id", visits.id:
        assert "duplicate" not in outcome(visits, clusters=clusters).said
    study.loc[[3, 8], "m2"] = -9
    assert "X holds -9, -99, -999 or -9999 (2 times)" in outcome(study).said


def test_summaries_are_set_aside_after_sorting_and_from_describe():
    study, expected = tidy_study(np.random.default_rng(3))
    study.insert(0, "id", IDS["words"])
    summed_up = pd.concat([study, rows_of(study, "id", ["Mean", "SD"])], ignore_index=True)
    near_the_foot = summed_up.iloc[[*range(25), 30, *range(25, 30), 31]]
    initials = study.assign(
        id=[*(f"Q{'AB'[i % 2]}{chr(65 + i // 2)}" for i in range(28)), "AVG", "SD"]
    )
    for frame in near_the_foot, pd.concat([study, study.describe()]), initials:
        assert outcome(frame).cos == approx(expected)


@pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")
def test_results_go_by_the_ids_and_not_by_the_index_that_a_filter_left():
    study, _ = tidy_study(np.random.default_rng(4))
    fit = maxie.fit(study.assign(id=IDS["counter"]), "a", "y")
    chosen = study.assign(id=IDS["counter"])[study.a > 0]
    assert maxie.score(fit, chosen).samples == [str(i) for i in chosen.id]


def test_a_pedigree_is_set_aside_when_its_ids_are_the_index():
    study, expected = tidy_study(np.random.default_rng(5))
    pedigree = pd.DataFrame({"FID": 0, "PAT": 0, "MAT": 0, "SEX": [1, 2] * 15})
    indexed = pedigree.join(study).set_index(pd.Index(IDS["words"], name="IID"))
    assert outcome(indexed).cos == approx(expected)


def test_a_category_that_a_join_would_lose_is_warned_of():
    x, people, _ = two_keys("Well")
    people["region"] = pd.Categorical(["EU", "NA", "AS"] * 10)
    assert "has the category 'NA'" in outcome(x, pheno=people, covariates="region").said


def test_numbers_under_any_heading_contest_a_frames_count():
    study, expected = tidy_study(np.random.default_rng(0))
    numbers = np.random.default_rng(1).permutation(N) + 9
    keys = pd.DataFrame({"Sample ID": IDS["counter"], "plate_id": 1, "Name": numbers})
    found = outcome(keys.join(study[MEDIATORS]), pheno=study[["a", "y"]].assign(id=numbers))
    assert found.cos == approx(expected)
    assert "'Sample ID' matches" in found.said


def test_numbers_that_follow_a_frames_counter_may_be_the_ids():
    study, expected = tidy_study(np.random.default_rng(0))
    numbers = np.random.default_rng(1).permutation(N) + 1001
    keys = pd.DataFrame({"#": IDS["counter"], "Your ref": numbers})
    found = outcome(keys.join(study[MEDIATORS]), pheno=study[["a", "y"]].assign(id=numbers))
    assert found.cos == approx(expected)


@pytest.mark.parametrize("seed", range(40))
def test_prefixed_numbers_beside_counts_join_rightly_or_say_why_not(seed, tmp_path):
    rng = np.random.default_rng(seed)
    study, expected = tidy_study(rng)
    numbers = rng.permutation(N) + 1
    form = rng.choice(["P{:03}", "sub-{}", "Patient {}"])
    heading = rng.choice(["Patient ID", "Subject", "Sample Name", "File"])
    x = study[MEDIATORS].set_axis(["IL", "TNF", "CRP", "LEP", "GFAP"], axis=1)
    x.insert(0, heading, [form.format(number) for number in numbers])
    people = study[["a", "y"]].assign(patient_id=numbers).sample(frac=1, random_state=rng)
    for table, counters in (x, ["ID", "Sample ID", "No", ""]), (people, ["No", "Row", ""]):
        if counter := rng.choice(counters):
            table.insert(0, counter, IDS["counter"])
    x.to_csv(tmp_path / "x.csv", index=False)
    of_file, of_frame = outcome(tmp_path / "x.csv", pheno=people), outcome(x, pheno=people)
    assert of_frame.cos == approx(of_file.cos)
    for found in of_file, of_frame:
        assert found.cos == approx(expected) or found.cos is None or DOUBTS[0] in found.said


def test_a_gap_in_the_run_order_does_not_make_it_the_key():
    rng = np.random.default_rng(3)
    study, expected = tidy_study(rng)
    people = study[["a", "y"]].set_axis(pd.Index(IDS["counter"], name="patient_id")).reset_index()
    x = study[MEDIATORS].copy()
    x.insert(0, "Run order", rng.permutation(N) + 1)
    x.insert(0, "Sample", [f"P{number:03}" for number in IDS["counter"]])
    mean = pd.DataFrame([{"Sample": "Mean", **x[MEDIATORS].mean()}])
    assert outcome(pd.concat([x, mean], ignore_index=True), pheno=people).cos == approx(expected)
