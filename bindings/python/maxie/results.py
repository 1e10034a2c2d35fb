"""Typed views of a result. Their attributes are the keys of its JSON."""

import copy
import html
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from maxie._store import (
    CHOSEN_SHARE,
    FURTHER_PATHS,
    HTML,
    NULL,
    PATHS,
    SCORES,
    TEXT,
    WEIGHTS,
    WEIGHTS_PER_SD,
    FilePath,
    Store,
    Vector,
    spare_others_file,
)
from maxie.errors import UsageError

_COMPOSITES = ("concordant", "suppression")


def _viewed(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    return [_viewed(item) for item in value] if isinstance(value, list) else value


def _scalars(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _scalars(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif key == "contrast":
            yield from zip((f"{prefix}{key}.from", f"{prefix}{key}.to"), value, strict=True)
        elif len(value) == 2 and all(isinstance(end, float) for end in value):
            yield from zip((f"{prefix}{key}.low", f"{prefix}{key}.high"), value, strict=True)


def _lead_of(entry: dict[str, Any]) -> str:
    """A fit pickled by release 0.1 names no lead; it is the composite with the larger index."""
    if "lead" in entry:
        return str(entry["lead"])
    fitted = {key: entry[key] for key in _COMPOSITES if (entry[key] or {}).get("top")}
    return max(fitted, key=lambda key: abs(fitted[key]["index"] or 0), default=_COMPOSITES[0])


def _with_leading(row: dict[str, Any]) -> dict[str, Any]:
    """A pair's entry with its leading composite repeated, so that one column holds every pair's."""
    if _COMPOSITES[0] not in row:
        return row
    lead = _lead_of(row)
    row = {**row, "lead": lead, "leading": row[lead]}
    if row.get("holdout"):
        row["holdout"] = {**row["holdout"], "leading": row["holdout"][lead]}
    return row


class Record:
    """A JSON object. null is None; a key that is a Python keyword takes an underscore: lambda_."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._own = fields

    def _fields(self) -> dict[str, Any]:
        return self._own

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name.rstrip("_") not in self._fields():
            raise AttributeError(f"{type(self).__name__} has no {name!r}")
        return _viewed(self._fields()[name.rstrip("_")])

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._fields()})

    def __repr__(self) -> str:
        shown = (f"{k}={v!r}" for k, v in self._fields().items() if not isinstance(v, dict | list))
        return f"{type(self).__name__}({', '.join(shown)})"

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._fields())


_View = TypeVar("_View", bound=Record)


class Omnibus(Record):
    p: float
    neg_log10_p: float
    q: float
    p_exposure: float
    p_outcome: float


class Net(Record):
    """The effect through all the mediators together: the one to report. Intervals are of 95%.

    Effects are for one unit of the exposure; `indirect_per_sd`, `indirect_per_sd_ci` and the like
    are for one SD. In a logistic or Cox model they are logs of ratios.
    """

    model: Literal["regression", "mixed"]
    indirect: float
    se: float
    ci: list[float]
    p: float
    df: float
    direct: float
    direct_ci: list[float]
    total: float
    total_ci: list[float]
    proportion: float
    proportion_ci: list[float] | None

    # Only in a logistic or Cox model: the odds or hazard ratios of the fit's contrast.
    linearised: bool
    ratio_indirect: float
    ratio_indirect_ci: list[float]
    ratio_direct: float
    ratio_direct_ci: list[float]
    ratio_total: float
    ratio_total_ci: list[float]

    # Only in a logistic model: the differences in risk.
    natural_indirect: float
    natural_indirect_ci: list[float]
    natural_direct: float
    natural_direct_ci: list[float]
    natural_total: float
    natural_total_ci: list[float]

    # Only if the model is mixed, which averages one of few effects with a dense one.
    fixed_mediators: int
    dense_weight: float
    dense_ci: list[float]


class Cosine(Record):
    cos: float
    t: float
    df: int
    p: float
    p_concordant: float
    p_suppression: float
    neg_log10_p: float


class Iut(Record):
    p: float
    p_alpha: float
    p_beta: float


class Permutation(Record):
    count: int
    exceedances: int
    p: float
    se: float
    p_fwer: float | None


class Candidate(Record):
    """One mediator's two paths, and their product with its 95% interval."""

    mediator: str
    alpha: float
    beta: float
    indirect: float
    indirect_ci: list[float]
    p_alpha: float
    p_beta: float
    q: float
    neg_log10_q: float


class Discovery(Candidate):
    """A mediator that `fdr` selected. The data cannot tell it from its `near_copies`."""

    near_copies: list[Record]


class Marginal(Record):
    """The mediators tested one at a time, which does not separate correlated ones."""

    discoveries: int
    separates_correlated: bool

    @property
    def selected(self) -> list[Candidate]:
        return [Candidate(fields) for fields in self._fields()["selected"]]


class Paths(NamedTuple):
    """Every mediator's own two paths, in the order of Fit.mediators; NaN if it was not tested."""

    alpha: Vector
    beta: Vector
    indirect: Vector
    p_alpha: Vector
    p_beta: Vector
    q: Vector
    neg_log10_q: Vector


class Composite(Record):
    """A score: one weighted sum of the mediators. Its vectors follow Fit.mediators and Fit.samples.

    Its `indirect` describes the score, and is not the effect mediated; that is the pair's `net`.
    In a logistic or Cox model, `beta` and the effects are logs of ratios, and None if the composite
    separates the outcomes; `ratio_indirect` and the like are the ratios.
    """

    alpha: float
    beta: float
    indirect: float
    direct: float
    total: float
    proportion: float
    index: float

    def __init__(self, pair: "Pair", key: str) -> None:
        self._pair, self._key = pair, key

    def _fields(self) -> dict[str, Any]:
        return self._pair._fields()[self._key] or {}

    def __bool__(self) -> bool:
        """False if there are no path statistics: the method finds no such composite, say."""
        return bool(self._fields())

    def _vector(self, kind: int) -> Vector:
        return self._pair._store.vector(kind, self._pair._number, self._key == "suppression")

    @property
    def weights(self) -> Vector:
        """In the mediators' own units; 0 for one that was dropped."""
        return self._vector(WEIGHTS)

    @property
    def weights_per_sd(self) -> Vector:
        return self._vector(WEIGHTS_PER_SD)

    @property
    def scores(self) -> Vector:
        """NaN for a sample that was dropped."""
        return self._vector(SCORES)

    @property
    def chosen_share(self) -> Vector:
        """The share of the folds that chose each mediator, in a fit with `sparse`."""
        shares = self._vector(CHOSEN_SHARE)
        if len(shares) == 0:
            raise UsageError('no mediators were chosen; fit with sparse=K or sparse="cv"')
        return shares


class Pair(Record):
    """The answer for one exposure and one outcome."""

    exposure: str
    outcome: str
    n: int
    p: int
    regime: str
    q: float

    def __init__(self, store: Store, number: int) -> None:
        self._store, self._number = store, number

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = self._store.json["results"][self._number]
        return fields

    def _part(self, key: str, view: type[_View]) -> _View | None:
        """None if it was not computed, or if the release that pickled the fit had no such key."""
        fields = self._fields().get(key)
        return view(fields) if fields else None

    @property
    def omnibus(self) -> Omnibus | None:
        return self._part("omnibus", Omnibus)

    @property
    def cosine(self) -> Cosine | None:
        return self._part("cosine", Cosine)

    @property
    def iut(self) -> Iut | None:
        return self._part("iut", Iut)

    @property
    def permutation(self) -> Permutation | None:
        return self._part("permutation", Permutation)

    @property
    def net(self) -> Net | None:
        """How much is mediated; if None, `net_missing` says why."""
        return self._part("net", Net)

    @property
    def net_missing(self) -> str | None:
        return self._fields().get("net_missing")

    @property
    def selected(self) -> list[Discovery] | None:
        """The discoveries, the strongest first; None if the fit had no `fdr`."""
        found = self._fields().get("selected")
        return None if found is None else [Discovery(fields) for fields in found]

    @property
    def nearest(self) -> list[Candidate] | None:
        """The strongest mediators that are no discoveries; None if the fit had no `fdr`."""
        found = self._fields().get("nearest")
        return None if found is None else [Candidate(fields) for fields in found]

    @property
    def marginal(self) -> Marginal | None:
        return self._part("marginal", Marginal)

    @property
    def paths(self) -> Paths:
        """Every mediator's paths, p-values and q-value, in a fit with `fdr`."""
        if self.selected is None:
            raise UsageError("the mediators were not tested one by one; fit with fdr=0.05")
        return Paths(*(self._store.vector(kind, self._number, 0) for kind in PATHS))

    @property
    def lead(self) -> str:
        """Which composite is the stronger in the training samples, and so the default score."""
        return _lead_of(self._fields())

    @property
    def leading(self) -> Composite:
        return Composite(self, self.lead)

    def composite(self, name: str = "lead") -> Composite:
        """By name: "lead", "concordant" or "suppression"."""
        if name not in ("lead", *_COMPOSITES):
            raise UsageError(f"a composite is lead, concordant or suppression, not {name!r}")
        return self.leading if name == "lead" else Composite(self, name)

    @property
    def concordant(self) -> Composite:
        return Composite(self, "concordant")

    @property
    def suppression(self) -> Composite:
        return Composite(self, "suppression")

    @property
    def null(self) -> Vector:
        """The permuted T statistics, with save_null=True."""
        return self._store.vector(NULL, self._number, 0)


class Result(Record):
    """What any analysis returns. It can be pickled."""

    warnings: list[str]

    def __init__(self, store: Store) -> None:
        self._store = store

    def _fields(self) -> dict[str, Any]:
        return self._store.json

    def __repr__(self) -> str:
        return self._store.render(TEXT).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def to_frame(self) -> Any:
        """One row a pair or a cell, with the JSON's paths as columns, as in "cosine.p".

        The columns "net.*" have the effect mediated, and "leading.*" repeat the stronger composite.
        """
        import pandas

        fields = self._fields()
        rows = fields.get("results") or fields.get("cells") or [fields]
        return pandas.DataFrame([dict(_scalars(_with_leading(row))) for row in rows])

    def report(self, path: FilePath | None = None) -> str:
        """The report as one HTML page, which is also written to `path` if there is one.

        It replaces an earlier report, but no other file.
        """
        page = self._store.render(HTML)
        if path is not None:
            spare_others_file(Path(path), page.encode(), is_report=True)
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(self, directory: FilePath) -> None:
        """Writes what the program's --out does. A saved fit is a model for `score`."""
        self._store.write(directory)


class Inspection(Result):
    """How a study would be read. `n` and `p` are what was read, and `fit` what a fit would use."""

    n: int
    p: int
    data: Record
    pheno: Record | None
    join: Record | None
    fit: Record
    columns: list[Record]
    mediators: Record
    set_aside: list[Record]

    def __repr__(self) -> str:
        notes = "".join(f"\n  {note}" for note in self.warnings)
        return super().__repr__() + (notes and f"\n\nNotes{notes}")

    def to_frame(self) -> Any:
        """One row for each column that is no mediator, with its levels' counts in a dict."""
        import pandas

        def row(column: dict[str, Any]) -> dict[str, Any]:
            return {**column, "levels": {each["level"]: each["count"] for each in column["levels"]}}

        return pandas.DataFrame(map(row, self._fields()["columns"]))


class Fit(Result):
    """Every pair's answer, as fit["age", "status"]. A lone pair's are the fit's own attributes."""

    n: int
    p: int
    doubts: list[str]  # those of the warnings that undermine the finding
    omnibus: Omnibus | None
    cosine: Cosine | None
    iut: Iut | None
    permutation: Permutation | None
    net: Net | None
    net_missing: str | None
    selected: list[Discovery] | None
    nearest: list[Candidate] | None
    marginal: Marginal | None
    paths: Paths
    lead: str
    leading: Composite
    concordant: Composite
    suppression: Composite

    @property
    def results(self) -> list[Pair]:
        return [Pair(self._store, number) for number in range(len(self._fields()["results"]))]

    @property
    def mediators(self) -> list[str]:
        """Their names; empty if X had none."""
        return self._store.names(WEIGHTS)

    @property
    def samples(self) -> list[str]:
        return self._store.names(SCORES)

    def __getitem__(self, key: int | tuple[str, str]) -> Pair:
        if isinstance(key, int):
            return self.results[key]
        return {(pair.exposure, pair.outcome): pair for pair in self.results}[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in self._fields():
            return super().__getattr__(name)
        if len(self._fields()["results"]) > 1:
            raise AttributeError(f"there are several pairs; use fit[exposure, outcome].{name}")
        return getattr(Pair(self._store, 0), name)

    def weights_frame(self, pair: int | tuple[str, str] = 0, per_sd: bool = False) -> Any:
        """Both composites' weights, by mediator."""
        import pandas

        kind = WEIGHTS_PER_SD if per_sd else WEIGHTS
        sides = self[pair].concordant, self[pair].suppression
        return pandas.DataFrame({c._key: c._vector(kind) for c in sides}, self.mediators or None)

    def mediators_frame(self, pair: int | tuple[str, str] = 0) -> Any:
        """Every mediator's paths, p-values, q-value and interval, and whether it is a discovery.

        With marginal=True, the columns "marginal_*" have the analysis of each on its own.
        """
        import pandas

        chosen = self[pair]
        frame = pandas.DataFrame(chosen.paths._asdict(), self.mediators or None)
        frame["selected"] = frame["q"] <= chosen.fdr.level
        for name, kind in FURTHER_PATHS.items():
            # Empty without its option, or if the release that pickled the fit had no such vector.
            if len(values := self._store.vector(kind, chosen._number, 0)):
                frame[name] = values
        return frame

    def plot(self, pair: int | tuple[str, str] = 0, ax: Any = None, composite: str = "lead") -> Any:
        """Draws a composite's largest weights, and returns the matplotlib Axes."""
        from matplotlib import pyplot

        chosen = self[pair]
        drawn = chosen.composite(composite)
        top = drawn.top[::-1]
        ax = ax or pyplot.subplots(layout="constrained")[1]
        ax.barh(range(len(top)), [each.per_sd for each in top])
        ax.set_yticks(range(len(top)), [each.mediator for each in top], parse_math=False)
        ax.set_xlabel(f"{drawn._key} weight per SD")
        ax.set_title(f"{chosen.exposure} to {chosen.outcome}", parse_math=False)
        return ax
