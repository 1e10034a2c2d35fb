"""Projects GPU times from the test double's counts and published peaks. No GPU runs here."""

import ctypes
import os

import harness as h

DOUBLE = h.BUILD / "libmaxie-cuda-sim.so"
# fp64 and fp32 in TFLOP/s (fp64 with tensor cores, which cuBLAS uses), pinned PCIe in GB/s
GPUS = {
    "T4": (0.25, 8.1, 12),
    "RTX 4090": (1.29, 82.6, 25),
    "A100": (19.5, 19.5, 25),
    "H100": (67, 67, 50),
}
CASES = [
    (38_383, 2_916, "precision=double"),
    (38_383, 2_916, "precision=mixed"),
    (1_000, 400_000, "precision=double"),
    (1_000, 400_000, "precision=mixed"),
    (5_000, 500, "permutations=9999"),
]


class Counts(ctypes.Structure):
    """The start of sim_control, in tests/cuda_double/control.h."""

    _fields_ = (
        ("settings", ctypes.c_int64 * 11),
        *((name, ctypes.c_int64) for name in ("calls", "launches", "waits", "up", "down")),
        ("copies", ctypes.c_int64 * 2),
        *((name, ctypes.c_double) for name in ("fp64", "fp32")),
    )


def projected(counts: Counts, fp64: float, fp32: float, bus: float) -> str:
    """Copies overlap arithmetic, so the slower of the two sets the bound."""
    arithmetic = (counts.fp64 / fp64 + counts.fp32 / fp32) / 1e12
    copies = (counts.up + counts.down) / bus / 1e9
    return h.shown(max(arithmetic, copies)) + (" (bus)" if copies > arithmetic else "")


def main() -> None:
    os.environ.update(MAXIE_CUDA_PLUGIN=str(DOUBLE), MAXIE_SIM_MEMORY=str(8 << 30))
    double = ctypes.CDLL(str(DOUBLE))
    double.maxie_sim.restype = ctypes.POINTER(Counts)
    columns = ["Case", "GB moved", "GFLOP, fp64 + fp32", "Launches, waits"]
    columns += [f"{name}, projected" for name in GPUS]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for n, p, options in CASES:
        double.maxie_sim_reset()
        h.fit(h.draw(n, p), f"device=cuda {options}")
        c = double.maxie_sim().contents
        row = [f"{n:,} x {p:,}, {options}", f"{(c.up + c.down) / 1e9:.2f}"]
        row += [f"{c.fp64 / 1e9:.0f} + {c.fp32 / 1e9:.0f}", f"{c.launches}, {c.waits}"]
        print("|", " | ".join(row + [projected(c, *peaks) for peaks in GPUS.values()]), "|")


if __name__ == "__main__":
    main()
