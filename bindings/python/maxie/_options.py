"""Keyword arguments as the library's options, and the contexts that carry them."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from maxie import _native
from maxie.errors import UsageError


def _commands_by_option() -> dict[str, list[str]]:
    described = itertools.takewhile(lambda o: o[0], map(_native.option, itertools.count()))
    return {str(name): str(commands).split() for name, commands in described}


_COMMANDS = _commands_by_option()
_COMMANDS.update(scores=["fit", "score"], model=[])


class _PerThread(threading.local):
    """A context serves one thread, and is kept so that a GPU is opened once."""

    def __init__(self) -> None:
        self.context = _native.context()


this_thread = _PerThread()


def _spelled(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(map(_spelled, value))
    return str(value)


def configured(command: str, options: Mapping[str, Any]) -> _native.Context:
    """This thread's context, with these options and no others. None means the default."""
    spelled = {}
    for keyword, value in options.items():
        name = keyword.rstrip("_").replace("_", "-")
        if command not in _COMMANDS.get(name, (command,)):
            raise UsageError(f"{keyword} is not an option of {command}")
        if value is not None:
            spelled[name] = _spelled(value)
    context = this_thread.context
    _native.configure(context, spelled)
    return context
