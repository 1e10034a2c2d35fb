"""The signatures and docstrings agree with the library's table of options."""

import inspect
import re
import typing

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie._options import OPTIONS

COMMANDS = ["fit", "inspect", "score", "summarize", "simulate", "power", "selftest"]
FUNCTIONS = {getattr(maxie, name): name for name in COMMANDS} | {maxie.fit_summaries: "fit"}
NO_OPTIONS = {"X", "model", "paths", "options"}
TYPES = {"": bool, "N": int, "K|cv": int, "FRACTION": float, "LEVEL": float, "LAMBDA|cv": float}


def named_options(function):
    return [name for name in inspect.signature(function).parameters if name not in NO_OPTIONS]


def alternatives(hint):
    """A union's types, with the words of its Literals."""
    if isinstance(hint, str) or not typing.get_args(hint):
        return {hint}
    return set().union(*map(alternatives, typing.get_args(hint)))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_parameter_is_an_option_with_its_type_and_choices(function):
    hints = typing.get_type_hints(function)
    for name in named_options(function):
        option, allowed = OPTIONS[name], alternatives(hints[name])
        assert FUNCTIONS[function] in option.commands.split(), name
        words = {word for word in option.value.split("|") if re.fullmatch("[a-z-]+", word)}
        if function is maxie.fit_summaries:
            words.discard("cv")  # which needs the samples' rows
        assert {word for word in allowed if isinstance(word, str)} == words, name
        assert option.value not in TYPES or TYPES[option.value] in allowed, name


@pytest.mark.parametrize("function", FUNCTIONS)
def test_help_describes_each_option_once(function):
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .*)?\n    \S", inspect.getdoc(function), re.MULTILINE)
    expected = set(inspect.signature(function).parameters) - {"options"}
    if function is not maxie.fit_summaries:
        command = FUNCTIONS[function]
        expected |= {name for name, row in OPTIONS.items() if command in row.commands.split()}
    assert sorted(", ".join(entries).split(", ")) == sorted(expected)


def test_fit_names_every_option_of_the_main_groups():
    main = {OPTIONS[name].group for name in ("exposure", "fdr", "family")}
    wanted = {n for n, row in OPTIONS.items() if row.group in main and "fit" in row.commands}
    assert wanted <= set(named_options(maxie.fit))


@pytest.mark.parametrize("function", [maxie.fit, maxie.power, maxie.simulate, maxie.selftest])
def test_each_named_option_reaches_the_library(function):
    arguments = (
        {"X": "absent.csv", "exposure": "a", "outcome": "y"} if function is maxie.fit else {}
    )
    for name in named_options(function):
        if name != "pheno":  # no option takes an empty text
            with pytest.raises(maxie.UsageError, match=f"--{OPTIONS[name].name} takes"):
                function(**arguments | {name: ""})


@pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")
def test_a_frames_columns_are_chosen_by_any_kind_of_list():
    rng = np.random.default_rng(0)
    names = ["2,3-DPG", "@m", '"q"', "m4", "m5"]
    frame = pd.DataFrame(rng.normal(size=(40, 7)), columns=[*names, "a", "y"])
    frame["site, coded"] = np.arange(40) % 4
    coded = {"covariates": "site, coded", "categorical": ["site, coded"]}
    x = pd.get_dummies(frame["site, coded"], drop_first=True).astype(float)
    expected = maxie.fit(frame[names[:3]].to_numpy(), frame.a, frame.y, x).cosine.t
    for chosen in (
        {"mediators": names[:3], "exclude": []},
        {"mediators": frame.columns[:3]},
        {"mediators": np.array(names[:3])},
        {"exclude": "m4,m5"},
        {"exclude": {"m?"}},
    ):
        assert maxie.fit(frame, "a", "y", **coded, **chosen).cosine.t == pytest.approx(expected)
    assert maxie.fit(frame, "a", "y", mediators="2,3-DPG", categorical=[]).p == 1
    with pytest.raises(maxie.UsageError, match="mediators"):
        maxie.fit(frame, "a", "y", mediators=[])
