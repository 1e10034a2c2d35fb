"""Frames are read as files are, a model scores from memory, and defaults follow the lead."""

import pickle
import tempfile
import warnings
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx

RELEASES = Path(__file__).resolve().parents[3] / "tests" / "release"
N = 80
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


@pytest.fixture
def study():
    rng = np.random.default_rng(8)
    frame = pd.DataFrame(rng.normal(size=(N, 4)), columns=["m1", "m2", "m3", "m4"])
    a = frame.m1 + rng.normal(size=N)
    return frame.assign(a=a, y=2 * frame.m1 + rng.normal(size=N))


def total(y, a, *covariates):
    """The slope of y on a, which is a fit's total effect."""
    design = np.c_[(a, *covariates, np.ones(len(y)))].astype(float)
    return np.linalg.lstsq(design, np.asarray(y, float), rcond=None)[0][0]


@pytest.mark.parametrize("name", ["BMI>=3", "dose=3", "a==3"])
def test_a_name_with_an_equals_sign_is_kept(study, name):
    study["a"] = study.a.round() + 3
    named = study.rename(columns={"a": name})
    x = study.filter(like="m")
    for found in (
        maxie.fit(named, name, "y"),
        maxie.fit(x, named[name], study.y),
        maxie.fit(x, named[[name]], study.y),
    ):
        assert found.exposure == name
        assert found.concordant.total == approx(total(study.y, study.a))
        assert maxie.score(found, named, name, "y").concordant.total == approx(
            found.concordant.total
        )


def test_a_typed_name_still_chooses_a_level(study):
    stage, x = study.a.round(), study.filter(like="m")
    labels = stage.map("s{:.0f}".format)
    for given in {"stage=1": stage}, {"stage=s1": labels}, labels.rename("stage=s1"):
        assert maxie.fit(x, given, study.y).concordant.total == approx(total(study.y, stage == 1))
    with pytest.raises(maxie.UsageError, match="no level 's9'"):
        maxie.fit(x, {"stage=s9": labels}, study.y)


@pytest.mark.parametrize("levels", [["low", "high"], ["case", "control"], [2, 1]])
def test_the_second_of_two_ordered_levels_is_coded_one(study, levels):
    second = (study.y > 0).to_numpy()
    outcome = pd.Categorical.from_codes(second.astype(int), levels, ordered=True)
    expected, x = total(second, study.a), study.drop(columns="y")
    assert maxie.fit(study.assign(y=outcome), "a", "y").concordant.total == approx(expected)
    assert maxie.fit(x, "a", outcome).concordant.total == approx(expected)
    fitted = CompositeMediator("a").fit(x, pd.Series(outcome)).result_
    assert fitted.concordant.total == approx(expected)


def test_a_word_among_numbers_is_refused(study):
    drinks = pd.Series(np.arange(N) % 13, dtype=object)
    drinks[5] = "refused"
    for values in drinks, drinks.astype(str), drinks.astype("string"):
        with pytest.raises(maxie.InputError, match="'drinks', sample 5: 'refused' is not a number"):
            maxie.fit(study.assign(drinks=values), "a", "y", "drinks")
    assert maxie.fit(study, "a", "y", {"d": drinks}, categorical="d").covariate_rank == 13
    with pytest.warns(maxie.MaxieWarning, match="mostly numbers"):
        maxie.fit(study, "a", "y", drinks.astype(str).astype("category"))


@pytest.mark.parametrize("gap", ["", " ", "NA", "nan", "."])
def test_a_spelled_gap_is_missing(study, gap):
    site, bmi, rest = ["u", "v "] * (N // 2), list(study.m4), study[1:]
    site[0], site[1], bmi[0] = gap, "v", gap
    with pytest.warns(maxie.MaxieWarning, match="1 label taken as missing"):
        found = maxie.fit(study, "a", "y", {"site": site})
    assert (found.n, found.covariates[0].levels) == (N - 1, ["u", "v"])
    found = maxie.fit(study.drop(columns="m4"), "a", "y", {"bmi": bmi})
    assert found.concordant.total == approx(total(rest.y, rest.a, rest.m4))


def test_numbers_kept_as_text_are_never_silent(study):
    with pytest.warns(maxie.MaxieWarning, match="taken as 2 levels"):
        maxie.fit(study, "a", "y", {"site": [*"12" * (N // 2)]})
    with pytest.raises(maxie.InputError, match="80 different numbers as text"):
        maxie.fit(study.astype({"m4": str}), "a", "y", "m4")


def test_a_frame_has_the_mediators_that_its_file_has(study, tmp_path):
    extra = {"id": 7 * np.arange(N), "plate_id": np.arange(N) % 3, "row": np.arange(N)}
    study.assign(**extra, site=np.arange(N) % 4).to_csv(tmp_path / "x.csv")
    options = {"categorical": "site", "exclude": "m4"}
    from_file = maxie.fit(tmp_path / "x.csv", "a", "y", "site", **options)
    with pytest.warns(maxie.MaxieWarning, match="'Unnamed: 0', 'plate_id'"):
        found = maxie.fit(pd.read_csv(tmp_path / "x.csv"), "a", "y", "site", **options)
    assert (found.p, found.samples[1], found.covariate_rank) == (3, "7", 3)
    assert found.concordant.weights == approx(from_file.concordant.weights)


def test_codes_match_however_they_are_spelled(study):
    site = np.arange(N) % 3
    found = maxie.fit(study, "a", "y", {"site": pd.Categorical(site.astype(float))})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scored = maxie.score(found, study.assign(site=site))
    assert scored.concordant.scores == approx(found.concordant.scores)


class Float64:
    def is_numeric(self):
        return True


class Enum:
    def __init__(self, categories):
        self.categories = categories

    def is_numeric(self):
        return False


class Series:
    """What the package uses of a Series of polars."""

    def __init__(self, name, values, dtype):
        self.name, self.values, self.dtype = name, list(values), dtype

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, dtype)

    def __iter__(self):
        return iter(self.values)


class DataFrame:
    """The same of its DataFrame."""

    def __init__(self, series):
        self.series = {each.name: each for each in series}

    @property
    def columns(self):
        return list(self.series)

    @property
    def shape(self):
        return N, len(self.series)

    def __len__(self):
        return N

    def __getitem__(self, key):
        return self.series[key] if isinstance(key, str) else DataFrame(map(self.series.get, key))


def test_a_polars_frame_keeps_its_names_and_levels(study):
    high = study.pop("y") > 0
    outcome = Series("y", np.where(high, "high", "low"), Enum(["low", "high"]))
    frame = DataFrame([*(Series(name, study[name], Float64()) for name in study), outcome])
    found = maxie.fit(frame, "a", "y")
    assert found.mediators == ["m1", "m2", "m3", "m4"]
    assert found.concordant.total == approx(total(high, study.a))
    backwards = frame[frame.columns[::-1]]
    assert maxie.score(found, backwards).concordant.scores == approx(found.concordant.scores)
    transformer = CompositeMediator("a").fit(frame[list(study)], outcome)
    assert transformer.transform(backwards)[:, 0] == approx(found.leading.scores)


def test_a_matrix_of_another_width_is_refused(study, tmp_path):
    x = study.filter(like="m").assign(m2=0.0).to_numpy()
    found = maxie.fit(x, study.a, study.y, out=tmp_path / "model")
    for model in found, pickle.loads(pickle.dumps(found)), tmp_path / "model":
        assert maxie.score(model, x).concordant.scores == approx(found.concordant.scores)
        for other in np.c_[study.a, x], x[:, :3]:
            with pytest.raises(maxie.InputError, match="columns, but the model was fitted to 4"):
                maxie.score(model, other)


def test_scoring_writes_no_file(study, tmp_path, monkeypatch):
    study["site"] = [*"uv" * (N // 2)]
    study.to_csv(tmp_path / "x.csv", index=False)
    found = maxie.fit(study, "a", "y", "site")
    copied = pickle.loads(pickle.dumps(found))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    for model in found, copied, pickle.loads(pickle.dumps(copied)):
        for source in study, tmp_path / "x.csv":
            assert maxie.score(model, source).leading.scores == approx(found.leading.scores)
    assert pickle.loads(pickle.dumps(copied)).n == N


def test_defaults_follow_the_lead(study, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    x = study.drop(columns="y")
    plus, minus = (maxie.fit(x, "a", sign * study.y, holdout=0.3) for sign in (1, -1))
    assert (plus.lead, minus.lead) == ("concordant", "suppression")
    for column in "leading.indirect", "holdout.leading.indirect":
        assert minus.to_frame()[column][0] == approx(-plus.to_frame()[column][0])
    widths = [[bar.get_width() for bar in found.plot().patches] for found in (plus, minus)]
    assert widths[1] == approx(widths[0])
    assert minus.plot(composite="concordant").get_xlabel().startswith("concordant")
    expected = CompositeMediator("a", ("concordant",)).fit_transform(x, study.y)
    transformer = CompositeMediator("a")
    assert transformer.fit_transform(x, -study.y) == approx(expected)
    assert list(transformer.get_feature_names_out()) == ["suppression"]


def test_tests_take_a_list(study):
    found = maxie.fit(study, "a", "y", tests=["iut"])
    assert (found.cosine, found.omnibus) == (None, None)
    assert found.to_frame()["iut.p"][0] == maxie.fit(study, "a", "y", tests=["cosine", "iut"]).iut.p


def test_clusters_come_by_name_or_as_a_vector(study):
    person = 2**60 + np.arange(N) // 2
    by_name = maxie.fit(study.assign(person=person), "a", "y", clusters="person", holdout=0.3)
    found = maxie.fit(study, "a", "y", clusters=np.arange(N) // 2, holdout=0.3)
    assert by_name.p == 4
    assert by_name.holdout.to_dict() == found.holdout.to_dict()
    lacking = np.r_[np.nan, np.arange(N - 1) // 2]
    assert maxie.fit(study, "a", "y", clusters=lacking).n == N - 1
    assert maxie.score(found, study, "a", "y", clusters=lacking).n == N - 1
    assert maxie.score(found, study.assign(c=lacking), "a", "y", clusters="c").n == N - 1


def test_the_pickled_cox_fit_of_a_release_opens_whole(tmp_path):
    found = pickle.loads((RELEASES / "0.2.0" / "cox.pickle").read_bytes())
    events = pd.read_csv(RELEASES / "events.csv", index_col="id")
    assert "Cox" in repr(found) and "<svg" in found.report()
    assert found.net is None and len(found.to_frame()) == 1
    found.save(tmp_path / "cox")
    scored = maxie.score(tmp_path / "cox", events)
    assert scored.concordant.scores == approx(found.concordant.scores)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_the_pickles_of_a_release_open_whole(tmp_path, version):
    fits = pickle.loads((RELEASES / version / "fits.pickle").read_bytes())
    tall = pd.read_csv(RELEASES / "tall.csv", index_col="id")
    sources = {"fit": tall, "bare": tall.filter(regex="^m").fillna(0).to_numpy()}
    for name, found in fits.items():
        assert found.version == version and "Cosine" in repr(found) and "<svg" in found.report()
        assert (found.omnibus is None) == (found.net is None) == (version == "0.1.0")
        sizes = {key: abs(found.composite(key).index) for key in ("concordant", "suppression")}
        assert found.to_frame()["lead"][0] == max(sizes, key=sizes.get)
        found.save(tmp_path / name)
        for model in found, tmp_path / name:
            scored = maxie.score(model, sources[name])
            assert scored.lead == found.lead
            for key in sizes:
                stored = found.composite(key).scores
                assert scored.composite(key).scores == approx(stored, nan_ok=True)
