"""Keyword arguments as the library's options, and the contexts that carry them."""

from __future__ import annotations

import inspect
import itertools
import keyword
import os
import re
import textwrap
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from maxie import _native
from maxie.errors import UsageError

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """A row of the library's table."""

    name: str
    value: str
    help: str
    commands: str
    group: str


def _keyword(name: str) -> str:
    return name.replace("-", "_") + "_" * keyword.iskeyword(name)


def _options_by_keyword() -> dict[str, Option]:
    rows = itertools.takewhile(bool, map(_native.option, itertools.count()))
    options = {_keyword(row[0]): Option(*row) for row in rows if row}
    return options | {"scores": options["scores"]._replace(commands="fit score")}


OPTIONS = _options_by_keyword()
_COMMANDS = {option.name: option.commands.split() for option in OPTIONS.values()}


def _as_keywords(text: str) -> str:
    return re.sub(r"--([a-z][a-z-]*)", lambda flag: _keyword(flag[1]), text)


def lists_other_options(command: str) -> Callable[[_Function], _Function]:
    """Ends a docstring with the library's own words on each option that the signature omits."""

    def complete(function: _Function) -> _Function:
        code = function.__code__
        named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        lines = [inspect.cleandoc(function.__doc__ or ""), "", "Other Parameters", "-" * 16]
        for name, option in OPTIONS.items():
            if command in _COMMANDS[option.name] and name not in named:
                lines.append(f"{name} : {option.value or 'bool'}")
                lines += textwrap.wrap(
                    _as_keywords(option.help), 96, initial_indent="    ", subsequent_indent="    "
                )
        function.__doc__ = "\n".join(lines)
        return function

    return complete


def given(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """From a call's locals(): the options that were set, by name or through **options."""
    options = {k: v for k, v in arguments.items() if v is not None and v is not False}
    for name in others:
        options.pop(name, None)
    options.update(options.pop("options"))
    return options


class _PerThread(threading.local):
    """A context serves one thread, and is kept so that a GPU is opened once."""

    def __init__(self) -> None:
        self.context = _native.context()


this_thread = _PerThread()


def spelled(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(map(spelled, value))
    return str(value)


def configured(
    command: str, options: Mapping[str, Any], internal: Mapping[str, str] | None = None
) -> _native.Context:
    """This thread's context, with these options and no others. None means the default."""
    texts = dict(internal or {})
    for word, value in options.items():
        name = word.rstrip("_").replace("_", "-")
        if command not in _COMMANDS.get(name, (command,)):
            raise UsageError(f"{word} is not an option of {command}")
        if value is None:
            continue
        texts[name] = spelled(value)
        # An empty list asks for nothing, except that a fit of no mediators is a mistake.
        if (
            not texts[name]
            and name != "mediators"
            and not isinstance(value, str)
            and not list(value)
        ):
            del texts[name]
    context = this_thread.context
    _native.configure(context, texts)
    return context
