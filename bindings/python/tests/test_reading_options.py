"""inspect, and the program's ways of reading, from Python."""

import pickle
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from pytest import approx

N = 60
MEDIATORS = ["m1", "m2", "m3"]
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(18)
    frame = pd.DataFrame(rng.normal(size=(N, 3)), columns=MEDIATORS)
    frame.insert(0, "id", [f"s{i}" for i in range(N)])
    frame["a"] = frame.m1 + rng.normal(size=N)
    frame["y"] = np.where(frame.m1 + rng.normal(size=N) > 0, "ill", "fine")
    return frame.assign(visit=np.arange(N) % 3, site=[*"uuuv"] * (N // 4))


def saved(frame, name):
    frame.to_csv(name, index=False)
    return name


def assert_fits(found, frame, covariates=None):
    x, y = frame[MEDIATORS].to_numpy(), np.asarray(frame.y == "ill")
    plain = maxie.fit(x, frame.a.to_numpy(), y, covariates)
    assert (found.n, found.mediators) == (len(frame), MEDIATORS)
    assert found.cosine.t == approx(plain.cosine.t)


def test_gaps_can_mean_zero(study):
    gappy = study[[*MEDIATORS, "a", "y"]].assign(m2=study.m2.where(study.m2 > 0))
    for source in gappy, saved(gappy, "x.csv"):
        assert_fits(maxie.fit(source, "a", "y", missing="zero"), gappy.fillna(0))
    found = maxie.fit(gappy[MEDIATORS].to_numpy(), study.a, study.y, missing="zero")
    scored = maxie.score(found, gappy[MEDIATORS].to_numpy(), missing="zero")
    m = gappy[MEDIATORS].fillna(0) @ found.leading.weights
    assert scored.leading.scores == approx(m - m.mean())


def test_a_stata_file_keeps_its_labels(study):
    labelled = study.drop(columns="site").astype({"y": "category"})
    labelled["visit"] = pd.Categorical.from_codes(study.visit, ["first", "second", "third"])
    labelled.to_stata("x.dta", write_index=False)
    dummies = pd.get_dummies(study.visit, drop_first=True)
    assert_fits(maxie.fit("x.dta", "a", "y=ill", "visit"), study, dummies)
    joined = maxie.fit(study[["id", *MEDIATORS]][::-1], "a", "y=ill", "visit", pheno="x.dta")
    assert_fits(joined, study, dummies)
    assert_fits(maxie.fit("x.dta", "a", "y=ill", "visit", numeric=["visit"]), study, study.visit)


def test_options_say_where_the_table_and_its_ids_are(study):
    pheno = study[["id", "a", "y"]][::-1]
    rows = study.set_index("lane1_" + study.id + ".bam")[MEDIATORS].T
    rows.insert(0, "protein", MEDIATORS)
    text = rows.set_axis(["r1", "r2", "r3"]).to_csv(index_label="key")
    Path("x.csv").write_text(f"An export\n{text}r4,total{',1' * N}\n")
    layout = {"header": 2, "lines": "3-5", "names": "protein", "id_pattern": "*_{}.bam"}
    assert_fits(maxie.fit("x.csv", "a", "y", pheno=pheno, **layout), study)
    frame = rows.drop(columns="protein").T
    assert_fits(maxie.fit(frame, "a", "y", pheno=pheno, id_pattern="*_{}.bam"), study)


def test_spellings_of_a_level_are_joined_unless_told_not_to(study):
    study["site"] = study.site.where(study.index > 9, study.site.str.upper())
    for exact, rank in (False, 1), (True, 3):
        found = maxie.fit(study, "a", "y", "site", exclude="visit", exact_levels=exact)
        assert found.covariate_rank == rank


@pytest.mark.parametrize("where", ["visit!=1,site=u", ["visit!=1.0", "site=u"]])
def test_where_chooses_the_rows_of_any_table(study, where):
    kept = study[(study.visit != 1) & (study.site == "u")]
    x, pheno = study[["id", "visit", *MEDIATORS]], study[["id", "a", "y", "site"]][::-1]
    for data, other in [
        (study, None),
        (study.astype({"visit": float, "site": "category"}), None),
        (saved(study, "all.csv"), None),
        (x, pheno),
        (saved(x, "x.csv"), pheno),
        (x, saved(pheno, "pheno.csv")),
    ]:
        assert_fits(maxie.fit(data, "a", "y", pheno=other, where=where), kept)


def test_where_leaves_out_the_same_rows_of_a_vector(study):
    frame, kept = study[["visit", *MEDIATORS]], study[study.visit == 1]
    outcome = study.y.where(study.visit == 1, "unknown")
    found = maxie.fit(frame, study.a, outcome, where="visit=1")
    assert_fits(found, kept)
    assert np.isnan(found.leading.scores).tolist() == (study.visit != 1).tolist()
    with pytest.raises(maxie.UsageError, match="no column 'visits'"):
        maxie.fit(frame, study.a, study.y, where="visits=1")
    with pytest.raises(maxie.UsageError, match="no column 'visit'"):
        maxie.fit(frame.to_numpy(), study.a, study.y, where="visit=1")
    with pytest.raises(maxie.InputError, match="keeps nothing"):
        maxie.fit(frame, study.a, study.y, where="visit=7")


@pytest.mark.filterwarnings("error")
def test_inspect_counts_what_pandas_counts(study):
    study.loc[:2, "m2"] = study.loc[5, "site"] = np.nan
    for source in study, saved(study, "x.csv"):
        found = maxie.inspect(source, "a", exclude="visit")
        for shown in found, pickle.loads(pickle.dumps(found)):
            assert (shown.n, shown.p, shown.mediators.missing) == (N, 3, 3)
            columns = shown.to_frame().set_index("name")
            assert list(columns.role[["a", "site", "id"]]) == ["exposure", "none", "id"]
            assert columns.levels["site"] == study.site.value_counts().to_dict()
            assert (columns.missing["site"], columns["max"]["a"]) == (1, approx(study.a.max()))
            assert "60 samples and 3 mediators" in repr(shown)


def test_inspect_shows_a_join(study):
    x, pheno = study[["id", *MEDIATORS]], study.drop(columns=MEDIATORS)[4:]
    for data in x, saved(x, "x.csv"):
        found = maxie.inspect(data, pheno=pheno)
        assert (found.join.matched, found.pheno.file, found.data.id_column) == (56, "pheno", "id")
        assert {"a", "y", "site"} <= {column.name for column in found.columns}
        unmatched = next(group for group in found.set_aside if group.key == "unmatched")
        assert unmatched.names == ["s0", "s1", "s2", "s3"]
    dated = maxie.inspect(x.assign(seen=pd.Timestamp("2020-01-01"), tags=[[1, 2]] * N))
    assert [column.distinct for column in dated.columns] == [N, 1, 1]
    assert "a fit would stop at a column of X that holds text" in repr(dated)
    long = x.melt("id")
    assert maxie.inspect(long, pheno=pheno, long=list(long)).data.layout == "long"
    assert maxie.inspect(study[MEDIATORS].to_numpy()).p == 3
