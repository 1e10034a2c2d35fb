"""Parquet, Feather, Arrow and polars, as data and as pheno, give the fit of plain arrays."""

import decimal
import pickle
import sys
import tempfile

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx

N = 60
MEDIATORS = ["m1", "m2", "m3"]
FILES = [
    f"{form} by {reader}" for form in ("parquet", "feather") for reader in ("pyarrow", "polars")
]
KINDS = ["pandas", "pandas on arrow", "table", "batch", "polars", *FILES]
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


def need(package):
    return pytest.importorskip(package, reason=f"{package} is not installed")


@pytest.fixture
def study():
    """Its IDs would collide as doubles, and its levels run against the alphabet."""
    rng = np.random.default_rng(18)
    frame = pd.DataFrame(rng.normal(size=(N, 3)), columns=MEDIATORS).astype({"m3": "f4"})
    frame.insert(0, "eid", 2**60 + np.arange(N))
    frame["a"] = frame.m1 + rng.normal(size=N)
    codes = (frame.m1 + rng.normal(size=N) > 0).astype(int)
    frame["y"] = pd.Categorical.from_codes(codes, ["low", "high"], ordered=True)
    frame["site"] = pd.Categorical(rng.choice(["1", "2", "7"], N))
    frame["smokes"] = rng.random(N) < 0.5
    return frame


def assert_fits(found, study, covariates=True):
    dummies = np.c_[pd.get_dummies(study.site, drop_first=True), study.smokes].astype(float)
    x, y = study[MEDIATORS].to_numpy(float), np.asarray(study.y == "high")
    plain = maxie.fit(x, study.a.to_numpy(), y, dummies if covariates else None, missing="fill")
    assert (found.n, found.mediators) == (len(study), MEDIATORS)
    assert found.cosine.t == approx(plain.cosine.t, rel=1e-10)
    assert found.concordant.weights == approx(plain.concordant.weights, rel=1e-10)


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def convert(kind, tmp_path, monkeypatch):
    """Gives a frame of pandas as the kind under test."""
    if kind == "pandas":
        return lambda frame: frame
    arrow = need("pyarrow")
    writers = {"parquet": need("pyarrow.parquet").write_table}
    writers["feather"] = need("pyarrow.feather").write_feather
    polars = need("polars") if kind.endswith("polars") else None
    paths = (tmp_path / f"table{number}" for number in range(99))

    def converted(frame):
        monkeypatch.setitem(sys.modules, "pyarrow", arrow)
        table = arrow.Table.from_pandas(frame)
        if kind == "pandas on arrow":
            return table.to_pandas(types_mapper=pd.ArrowDtype)
        if kind == "table":
            return arrow.concat_tables([table[:7], table[7:]])
        if kind == "batch":
            return table.to_batches()[0]
        if kind == "polars":
            ordered = {"y": polars.Enum(["low", "high"])} if "y" in frame else {}
            return polars.from_arrow(table).cast(ordered)
        path = next(paths)
        writers[kind.split()[0]](table, path)
        if polars:
            monkeypatch.setitem(sys.modules, "pyarrow", None)
        return path

    return converted


@pytest.fixture
def y(kind):
    """polars reads no order from a file that pyarrow wrote."""
    return "y=high" if kind.endswith("by polars") else "y"


def test_types_survive(study, convert, y):
    given = convert(study)
    found = maxie.fit(given, "a", y, ["site", "smokes"])
    assert_fits(found, study)
    assert found.samples == [str(eid) for eid in study.eid]
    assert maxie.score(found, given).leading.scores == approx(found.leading.scores)


def test_nulls_are_gaps(study, convert, kind, y):
    if kind == "feather by polars":  # which refuses the code that pandas gives a missing level
        study = study.astype({"y": object, "site": object})
    study["m2"] = (10 * study.m2).round().astype("Int64")
    study["smokes"] = study.smokes.astype("boolean")
    for row, name in enumerate(["a", "y", "site", "smokes", "m2"]):
        study.loc[row, name] = None
    rest = study[4:].assign(m2=study.m2[4:].astype(float), smokes=study.smokes[4:].astype(bool))
    found = maxie.fit(convert(study), "a", y, ["site", "smokes"], missing="mean", max_missing=0.5)
    rest["m2"] = rest.m2.fillna(rest.m2.mean())
    assert_fits(found, rest)


def test_a_pheno_is_joined_by_id(study, convert, y, tmp_path, monkeypatch):
    (tmp_path / "spool").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spool"))
    x, pheno = study[["eid", *MEDIATORS]], study.drop(columns=MEDIATORS)[:4:-1]
    pheno = pheno.assign(note='a, "b"\nc', seen=pd.Timestamp("2020-01-01"))
    x.astype({"m3": float}).to_csv(tmp_path / "x.csv", index=False)
    for data in convert(x), tmp_path / "x.csv":
        found = maxie.fit(data, "a", y, "site,smokes", pheno=convert(pheno))
        assert_fits(found, study[5:])
        assert "spool" not in repr(found.warnings) + found.report()
    scored = maxie.score(pickle.loads(pickle.dumps(found)), convert(x), pheno=convert(pheno))
    assert scored.leading.scores == approx(found.leading.scores, nan_ok=True)
    pheno.to_csv(tmp_path / "pheno.csv", index=False)
    found = maxie.fit(convert(x), "a", "y=high", pheno=tmp_path / "pheno.csv")
    assert_fits(found, study[5:], covariates=False)
    with pytest.raises(maxie.UsageError, match="no column 'aa'"):
        maxie.fit(x, "aa", y, pheno=convert(pheno))
    assert not list((tmp_path / "spool").iterdir())


INDEXES = {
    "words": pd.Index([f"s{i}" for i in range(N)]),
    "numbers": pd.Index(np.arange(N) * 3 + 100, name="person"),
    "counter": pd.RangeIndex(1, N + 1, name="id"),
}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "polars"])
@pytest.mark.parametrize("index", INDEXES)
def test_a_stored_index_names_the_samples(study, convert, y, index):
    study = study.drop(columns="eid").set_index(INDEXES[index])
    x = study[MEDIATORS]
    found = maxie.fit(convert(x), study.a[::-1], study.y[::-1])
    assert_fits(found, study, covariates=False)
    assert found.samples == [str(label) for label in study.index]
    found = maxie.fit(convert(x), "a", y, pheno=convert(study[["a", "y"]][::-1]))
    assert_fits(found, study, covariates=False)


def test_row_numbers_are_never_joined_as_ids(study, convert, y):
    study["eid"] = np.arange(N)[::-1]
    pheno, kept = study[["eid", "a", "y"]], study[study.m2 > -1]
    found = maxie.fit(convert(kept[["eid", *MEDIATORS]]), "a", y, pheno=convert(pheno[::-1]))
    assert_fits(found, kept, covariates=False)
    with pytest.raises(maxie.InputError, match="no column of sample IDs"):
        maxie.fit(convert(kept[MEDIATORS]), "a", y, pheno=convert(pheno))
    found = maxie.fit(convert(kept[MEDIATORS]), "a", y, pheno=kept[["a", "y"]], by_position=True)
    assert_fits(found, kept, covariates=False)


def test_long_and_transposed_tables(study, convert, y):
    pheno = study.drop(columns=MEDIATORS)
    long = study.melt("eid", MEDIATORS, "assay", "npx").astype({"assay": "category"})
    visits = pd.concat([long.assign(visit=0), long.assign(visit=2, npx=-long.npx)])
    options = {"long": ["eid", "assay", "npx"], "where": "visit=0", "pheno": convert(pheno)}
    assert_fits(maxie.fit(convert(visits), "a", y, ["site", "smokes"], **options), study)
    with pytest.raises(maxie.InputError, match=r"'assay' of X does not hold.*long=\[sample"):
        maxie.fit(convert(long), "a", y, pheno=pheno)
    rows = study.set_index(study.eid.astype(str).rename(None))[MEDIATORS].T
    rows = convert(rows.rename_axis("protein").reset_index())
    assert_fits(maxie.fit(rows, "a", y, "s*", pheno=convert(pheno), mediators_in="rows"), study)


def test_a_pheno_says_when_its_text_is_taken_for_codes(study):
    x, pheno = study[["eid", *MEDIATORS]], study.drop(columns=MEDIATORS).astype({"site": str})
    with pytest.warns(maxie.MaxieWarning, match="'site' holds numbers as text.*3 levels"):
        assert_fits(maxie.fit(x, "a", "y", ["site", "smokes"], pheno=pheno), study)
    with pytest.raises(maxie.UsageError, match="a path or a frame, not ndarray"):
        maxie.fit(x, "a", "y", pheno=np.zeros((N, 2)))


def test_a_filter_cannot_lose_the_order_of_a_phenos_levels(study):
    study["y"] = study.y.cat.add_categories("unknown").where(study.index > 4, "unknown")
    x, options = study[["eid", *MEDIATORS]], {"where": "y!=unknown"}
    assert_fits(maxie.fit(study, "a", "y", "s*", **options), study[5:])
    options["pheno"] = study.drop(columns=MEDIATORS)
    with pytest.raises(maxie.InputError, match="'y' has 3 levels; name the one"):
        maxie.fit(x, "a", "y", **options)
    assert_fits(maxie.fit(x, "a", "y=high", "s*", **options), study[5:])


def test_a_code_for_missing_applies_to_the_pheno_and_says_so(study):
    pheno = study.drop(columns=MEDIATORS).assign(a=[-9, *study.a[1:]])
    with pytest.warns(maxie.MaxieWarning, match="na applies to pheno alone"):
        found = maxie.fit(
            study[["eid", *MEDIATORS]], "a", "y", pheno.columns[3:], pheno=pheno, na=-9
        )
    assert_fits(found, study[1:])


def test_the_index_is_joined_to_a_column_of_another_name(study):
    x = study[MEDIATORS].set_index(pd.RangeIndex(1, N + 1, name="person"))
    pheno = study[["a", "y"]].assign(number=x.index)[::-1]
    for ids in "number", ["person", "number"]:
        assert_fits(maxie.fit(x, "a", "y", pheno=pheno, id=ids), study, covariates=False)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in FILES])
def test_the_transformer_takes_any_frame(study, convert):
    x = convert(study[[*MEDIATORS, "a"]])
    fitted = CompositeMediator(-1).fit(x, convert(study[["y"]]))
    assert_fits(fitted.result_, study, covariates=False)
    assert fitted.score(x, study.y) == approx(fitted.result_.leading.index)


def test_arrows_other_types(study, tmp_path):
    arrow, parquet = need("pyarrow"), need("pyarrow.parquet")
    study["m2"] = study.m2.round(3)
    exact = arrow.array([decimal.Decimal(f"{value:.3f}") for value in study.m2])
    table = arrow.Table.from_pandas(study).set_column(2, "m2", exact)
    table = table.append_column("empty", arrow.nulls(N))
    assert maxie.fit(table, "a", "y", ["site", "smokes"]).p == 3
    table = table.remove_column(table.num_columns - 1)
    (tmp_path / "parts").mkdir()
    for number, part in enumerate([table[:20], table[20:]]):
        parquet.write_table(part, tmp_path / "parts" / f"{number}.parquet")
    with arrow.ipc.new_stream(tmp_path / "stream", table.schema) as stream:
        stream.write(table)
    for source in table, tmp_path / "parts", tmp_path / "stream":
        assert_fits(maxie.fit(source, "a", "y", "s*"), study)
    assert_fits(maxie.fit(table.select(MEDIATORS), table["a"], table["y"]), study, False)
    with pytest.raises(maxie.InputError, match="dates or durations"):
        maxie.fit(table, "a", arrow.array(range(N), arrow.duration("s")), "s*")
    cut = tmp_path / "cut.parquet"
    cut.write_bytes((tmp_path / "parts" / "0.parquet").read_bytes()[:-20])
    with pytest.raises(maxie.InputError, match=r"cut\.parquet: pyarrow cannot read this Parquet"):
        maxie.fit(cut, "a", "y")


def test_polars_says_when_it_loses_an_order(study, tmp_path, monkeypatch):
    need("polars")
    need("pyarrow.parquet").write_table(need("pyarrow").table(study), tmp_path / "x.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.warns(maxie.MaxieWarning, match="does not keep the order of the levels of 'y'"):
        maxie.fit(tmp_path / "x.parquet", "a", "y", "s*")


def test_without_a_reader_the_error_says_what_to_install(study, tmp_path, monkeypatch):
    for package in "pyarrow", "polars":
        monkeypatch.setitem(sys.modules, package, None)
    path = tmp_path / "x.parquet"
    path.write_bytes(b"PAR1\x15\0PAR1")
    for data, pheno in (path, None), (study, path):
        with pytest.raises(maxie.InputError, match=r"x\.parquet: .*needs pyarrow or polars"):
            maxie.fit(data, "a", "y", pheno=pheno)
    study[["m1", "m2", "a", "y"]].rename(columns={"m1": "PAR1"}).to_csv(path, index=False)
    assert maxie.fit(path, "a", "y").mediators == ["PAR1", "m2"]
