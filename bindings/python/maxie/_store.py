"""Where a result's contents come from: the library, or after pickling a copy of them."""

from __future__ import annotations

import itertools
import json
import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxie import _native
from maxie._options import this_thread
from maxie.errors import InputError, UsageError

FilePath = str | os.PathLike[str]
Vector = NDArray[np.float64]
JSON, TEXT, HTML = range(3)
# The values of maxie_vector. PATHS and FURTHER_PATHS are the same for both composites.
WEIGHTS, WEIGHTS_PER_SD, SCORES, NULL = range(4)
PATHS, CHOSEN_SHARE = range(4, 11), 11
FURTHER_PATHS = {
    "indirect_low": 12,
    "indirect_high": 13,
    "marginal_beta": 14,
    "marginal_indirect": 15,
    "marginal_p_beta": 16,
    "marginal_q": 17,
}


def spare_others_file(path: Path, content: bytes, is_report: bool) -> None:
    """Refuses to replace a file unless it is empty, or begins as maxie's of that kind do."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(4096)
    if is_report:
        is_ours = start.startswith(b"<!DOCTYPE html>") and b"<title>maxie report</title>" in start
    else:
        is_ours = start.partition(b"\n")[0] == content.partition(b"\n")[0]
    if start and not is_ours:
        raise UsageError(
            f"{path} would be overwritten, and maxie did not write it; "
            "move it, or choose another place"
        )


class Store:
    def render(self, form: int) -> str:
        raise NotImplementedError

    def vector(self, kind: int, pair: int, composite: int) -> Vector:
        raise NotImplementedError

    def names(self, kind: int) -> list[str]:
        raise NotImplementedError

    def write(self, directory: FilePath) -> None:
        raise NotImplementedError

    def make_model(self) -> _native.Model:
        raise NotImplementedError

    @cached_property
    def json(self) -> dict[str, Any]:
        return dict(json.loads(self.render(JSON)))

    @cached_property
    def model(self) -> _native.Model:
        if "model" not in self.json:
            raise InputError("this is not the result of a fit, so it cannot score new samples")
        return self.make_model()


class Live(Store):
    def __init__(self, handle: _native.Handle) -> None:
        self.handle = handle

    def render(self, form: int) -> str:
        return _native.render(this_thread.context, self.handle, form)

    def vector(self, kind: int, pair: int, composite: int) -> Vector:
        return np.frombuffer(
            _native.vector(this_thread.context, self.handle, kind, pair, composite)
        )

    def names(self, kind: int) -> list[str]:
        return _native.texts(self.handle, kind)

    def write(self, directory: FilePath) -> None:
        _native.write(this_thread.context, self.handle, os.fsencode(directory))

    def make_model(self) -> _native.Model:
        return _native.model_of(this_thread.context, self.handle)

    def __reduce__(self) -> tuple[Any, ...]:
        pairs = range(len(self.json.get("results", ())))
        keys = itertools.chain(
            itertools.product((*range(NULL + 1), CHOSEN_SHARE), pairs, (0, 1)),
            itertools.product((*PATHS, *FURTHER_PATHS.values()), pairs, (0,)),
        )
        with tempfile.TemporaryDirectory() as directory:
            self.write(directory)
            paths = filter(Path.is_file, Path(directory).rglob("*"))
            files = {str(path.relative_to(directory)): path.read_bytes() for path in paths}
        vectors = {key: vector for key in keys if len(vector := self.vector(*key))}
        names = [self.names(kind) for kind in range(NULL + 1)]
        return Copy, (self.render(TEXT), files, vectors, names)


class Copy(Store):
    """Users' pickles name this class and its attributes, so they keep their names."""

    def __init__(
        self,
        text: str,
        files: dict[str, bytes],
        vectors: dict[tuple[int, int, int], Vector],
        labels: list[list[str]],
    ) -> None:
        self.text, self.files, self.vectors, self.labels = text, files, vectors, labels

    def render(self, form: int) -> str:
        if form == TEXT:
            return self.text
        return self.files["result.json" if form == JSON else "report.html"].decode()

    def vector(self, kind: int, pair: int, composite: int) -> Vector:
        return self.vectors.get((kind, pair, composite), np.empty(0)).copy()

    def names(self, kind: int) -> list[str]:
        return self.labels[kind]

    def make_model(self) -> _native.Model:
        files = self.files
        return _native.parse_model(this_thread.context, files["result.json"], files["weights.tsv"])

    def __reduce__(self) -> tuple[Any, ...]:
        return Copy, (self.text, self.files, self.vectors, self.labels)

    def write(self, directory: FilePath) -> None:
        target = Path(directory)
        earlier = target / "result.json"
        if earlier.exists() and earlier.stat().st_size > 0:
            raise UsageError(f"{target} holds another result; an unpickled one needs a new place")
        for name, content in self.files.items():
            spare_others_file(target / name, content, name == "report.html")
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target) as staging:
            for name, content in self.files.items():
                for folder in (staging, target):
                    Path(folder, name).parent.mkdir(exist_ok=True)
                Path(staging, name).write_bytes(content)
            for name in sorted(self.files, key=lambda name: name == "result.json"):
                Path(staging, name).replace(target / name)
