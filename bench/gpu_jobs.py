"""The jobs that are projected for a GPU and timed on one, run through the C API."""

import ctypes
import time
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PERMUTATIONS = 9_999


@dataclass(frozen=True)
class Job:
    n: int
    p: int
    exposures: int

    def __str__(self) -> str:
        return f"{self.n:,} x {self.p:,}, {self.exposures} exposure" + "s" * (self.exposures > 1)

    @property
    def bytes(self) -> int:
        return 8 * self.n * self.p


JOBS = [Job(n, p, k) for n, p in ((38_383, 2_916), (3_412, 866_091)) for k in (1, 20)]


@dataclass(frozen=True)
class Study:
    x: NDArray[np.float64]
    exposures: NDArray[np.float64]  # one a row
    outcome: NDArray[np.float64]


def draw(job: Job) -> Study:
    rng = np.random.default_rng(1)
    x = rng.standard_normal((job.n, job.p))
    variables = 0.2 * x[:, 0] + rng.standard_normal((job.exposures + 1, job.n))
    return Study(x, variables[1:], variables[0])


class _Array(ctypes.Structure):
    """maxie_array, in maxie.h."""

    _fields_ = (
        ("size", ctypes.c_size_t),
        ("values", ctypes.c_void_p),
        *((name, ctypes.c_int64) for name in ("rows", "columns", "stride")),
        *((name, ctypes.c_int) for name in ("type", "order")),
    )


F64, ROW_MAJOR, EXPOSURE, OUTCOME = 0, 1, 0, 1


class Session:
    """A context whose device is open already, so that no fit pays for starting it."""

    def __init__(self, device: str) -> None:
        self.library = ctypes.CDLL(str(BUILD / "libmaxie.so"))
        self.library.maxie_message.restype = ctypes.c_char_p
        self.context = ctypes.c_void_p()
        self.device = device
        if self.library.maxie_context_create(ctypes.byref(self.context)) != 0:
            raise MemoryError
        self.fit(draw(Job(20, 3, 1)))

    def __enter__(self) -> "Session":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.library.maxie_context_free(self.context)

    def call(self, name: str, *arguments: object) -> None:
        if getattr(self.library, f"maxie_{name}")(self.context, *arguments) != 0:
            raise RuntimeError(self.library.maxie_message(self.context).decode())

    def hand_over(self, study: Study, data: ctypes.c_void_p) -> None:
        x = study.x
        array = _Array(ctypes.sizeof(_Array), x.ctypes.data, *x.shape, 0, F64, ROW_MAJOR)
        self.call("data_from_array", ctypes.byref(array), ctypes.byref(data))
        variables = [*((EXPOSURE, values) for values in study.exposures), (OUTCOME, study.outcome)]
        for number, (role, values) in enumerate(variables):
            where = ctypes.c_void_p(values.ctypes.data), ctypes.c_int64(len(values))
            self.call("data_add_numbers", data, role, b"v%d" % number, *where)

    def fit(self, study: Study, **options: object) -> tuple[float, float]:
        """The seconds that the fit took, and its first cosine."""
        data, result, cos = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_double()
        self.library.maxie_reset(self.context)
        for name, value in {"device": self.device, **options}.items():
            self.call("set", name.encode(), str(value).encode())
        try:
            self.hand_over(study, data)
            start = time.perf_counter()
            self.call("fit", data, ctypes.byref(result))
            seconds = time.perf_counter() - start
            self.call("result_number", result, b"results.0.cosine.cos", ctypes.byref(cos))
        finally:
            self.library.maxie_result_free(result)
            self.library.maxie_data_free(data)
        return seconds, cos.value


def shown(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def markdown(columns: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])
