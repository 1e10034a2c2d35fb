"""Projects GPU times from the test double's counts and published peaks. No GPU runs here.

Usage: roofline.py [--measure]

It rewrites the tables in docs/gpu.md from bench/gpu_counts.json. With --measure it first makes
that file again, which takes ten minutes and 4 GB, and times the host: use a quiet machine.
"""

import ctypes
import json
import math
import os
import re
import sys
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from gpu_jobs import BUILD, JOBS, PERMUTATIONS, ROOT, Job, Session, Study, draw, markdown, shown

DOUBLE = BUILD / "libmaxie-cuda-ptx.so"
COUNTS = ROOT / "bench" / "gpu_counts.json"
PAGE = ROOT / "docs" / "gpu.md"
GOAL = 0.75

Counts = dict[str, float]


@dataclass(frozen=True)
class Gpu:
    """Published peaks: TFLOP/s, GB/s, GB and GHz."""

    name: str
    fp64_products: float  # with tensor cores, which the libraries use
    fp64: float
    memory_rate: float
    bus_rate: float  # from pinned memory, about 80% of the nominal rate
    memory: float
    multiprocessors: int
    clock: float


A100 = Gpu("A100", 19.5, 9.7, 1555, 25, 40, 108, 1.41)
GPUS = [
    Gpu("T4", 0.25, 0.25, 320, 12, 16, 40, 1.59),
    Gpu("RTX 4090", 1.29, 1.29, 1008, 25, 24, 128, 2.52),
    A100,
    Gpu("H100", 67, 34, 3350, 50, 80, 132, 1.98),
]

# Assumed for every GPU. The first four are in seconds.
LAUNCH, WAIT, ALLOCATION, PINNING_A_BYTE = 5e-6, 10e-6, 200e-6, 0.4e-9
WARPS_A_CYCLE = 2  # on each multiprocessor: half its peak, as for integer instructions
DIVISION = 20  # instructions, for a division or a root
CACHE_OVER_MEMORY = 3  # the ratio of their rates
PERMUTATIONS_A_BLOCK = 1024

# The double runs this many permutations and mediators at most; the counts are linear in both.
FEW_PERMUTATIONS = 128
FEWER_MEDIATORS = (6_144, 49_152)
OMNIBUS_LENGTHS = (3_840, 6_912)  # of the long side
SAMPLED_BLOCKS = 256
PER_BLOCK = ("launches", "waits")


def flattened(report: dict[str, Any]) -> Counts:
    counts = {key: value for key, value in report.items() if key not in ("kernels", "library")}
    for name, kernel in report["kernels"].items():
        counts |= {f"kernel/{name}/{key}": value for key, value in kernel.items()}
    for kind, work in report["library"].items():
        counts |= {f"library/{kind}/{key}": value for key, value in work.items()}
    return counts


def count_fit(study: Study, permutations: int, tests: str = "cosine") -> Counts:
    double = ctypes.CDLL(str(DOUBLE))
    double.maxie_sim_report.restype = ctypes.c_char_p
    with Session("cuda") as session:
        double.maxie_sim_reset()
        options = {"precision": "double", "permutations": permutations, "block": FEW_PERMUTATIONS}
        seconds, _ = session.fit(study, tests=tests, **options)
        counts = flattened(json.loads(double.maxie_sim_report()))
    counts["host_seconds"] = seconds - counts.pop("seconds_pretending")
    return counts


def increase(before: Counts, after: Counts) -> Counts:
    return {key: after.get(key, 0) - before.get(key, 0) for key in before | after}


def count_job(job: Job) -> Counts:
    """A wide job's permutations cost the same however many mediators it has."""
    narrow, wider = (min(job.p, p) for p in FEWER_MEDIATORS)
    study = draw(replace(job, p=narrow))
    base = count_fit(study, FEW_PERMUTATIONS)
    counts = dict(base)
    for key, more in increase(base, count_fit(study, 2 * FEW_PERMUTATIONS)).items():
        if key in PER_BLOCK:
            counts[key] += more * (math.ceil(PERMUTATIONS / PERMUTATIONS_A_BLOCK) - 1)
        elif "/" in key:  # the work of a kernel or a library
            counts[key] = counts.get(key, 0) + more * (PERMUTATIONS / FEW_PERMUTATIONS - 1)
    if narrow < job.p:
        widened = count_fit(draw(replace(job, p=wider)), FEW_PERMUTATIONS)
        for key, more in increase(base, widened).items():
            counts[key] = counts.get(key, 0) + more * (job.p - narrow) / (wider - narrow)
    return rounded(counts)


def count_omnibus(job: Job) -> Counts:
    """The work of kernels and libraries that the omnibus test adds, and their launches."""
    side = "p" if job.p > job.n else "n"
    added = []
    for length in OMNIBUS_LENGTHS:
        study = draw(replace(job, **{side: length}))
        added += [increase(count_fit(study, 0), count_fit(study, 0, "omnibus,cosine"))]
    steps = (max(job.n, job.p) - OMNIBUS_LENGTHS[0]) / (OMNIBUS_LENGTHS[1] - OMNIBUS_LENGTHS[0])
    counts = {key: added[0].get(key, 0) + steps * more for key, more in increase(*added).items()}
    return rounded({key: value for key, value in counts.items() if "/" in key or key in PER_BLOCK})


def rounded(counts: Counts) -> Counts:
    kept = (key for key in counts if counts[key] != 0 and "longest" not in key)
    return {key: float(f"{counts[key]:.5g}") for key in kept}


def measure() -> None:
    os.environ.update(
        MAXIE_CUDA_PLUGIN=str(DOUBLE),
        MAXIE_SIM_MEMORY=str(16 << 30),
        MAXIE_SIM_SAMPLE=str(SAMPLED_BLOCKS),
    )
    jobs = {str(job): count_job(job) for job in JOBS}
    omnibus = {str(job): count_omnibus(job) for job in JOBS}
    measured = {"host_threads": len(os.sched_getaffinity(0)), "jobs": jobs, "omnibus": omnibus}
    COUNTS.write_text(json.dumps(measured, indent=1, sort_keys=True, ensure_ascii=False) + "\n")


def parts(counts: Counts, kind: str) -> dict[str, Counts]:
    found: dict[str, Counts] = {}
    for key, value in counts.items():
        if key.startswith(f"{kind}/"):
            _, name, count = key.split("/")
            found.setdefault(name, defaultdict(float))[count] = value
    return found


def kernel_seconds(kernel: Counts, gpu: Gpu) -> float:
    """The slowest of issuing instructions, fp64 arithmetic, the cache, and memory."""
    instructions = kernel["warp_instructions"] + DIVISION * kernel["warp_divisions"]
    return max(
        instructions / (WARPS_A_CYCLE * gpu.multiprocessors * gpu.clock * 1e9),
        2 * 32 * kernel["warp_fp64"] / (gpu.fp64 * 1e12),
        32 * kernel["sectors"] / (CACHE_OVER_MEMORY * gpu.memory_rate * 1e9),
        32 * kernel["distinct_sectors"] / (gpu.memory_rate * 1e9),
    )


def library_seconds(work: Counts, gpu: Gpu) -> float:
    """Extending the counts can take work out of a class of calls, so it may be negative."""
    limits = work["flops"] / (gpu.fp64_products * 1e12), work["bytes"] / (gpu.memory_rate * 1e9)
    return max(limits, key=abs)


@dataclass(frozen=True)
class Projection:
    """In seconds."""

    libraries: float
    kernels: float
    calls: float  # launches, waits, allocations and pinning
    bus: float
    host: float

    @property
    def device(self) -> float:
        return self.libraries + self.kernels + self.calls

    @property
    def share(self) -> str:
        share = self.libraries / self.device
        return f"{share:.0%}, {'met' if share >= GOAL else 'missed'}"

    @property
    def total(self) -> float:
        return self.device + self.bus + self.host


def project(job: Job, gpu: Gpu, with_omnibus: bool = False) -> Projection | None:
    """None if X would not stay on that GPU, as the counts assume."""
    if job.bytes > 0.9 * gpu.memory * 1e9:
        return None
    stored = json.loads(COUNTS.read_text())
    counts = defaultdict(float, stored["jobs"][str(job)])
    if with_omnibus:
        for key, more in stored["omnibus"][str(job)].items():
            counts[key] += more
    libraries = sum(library_seconds(work, gpu) for work in parts(counts, "library").values())
    kernels = sum(kernel_seconds(kernel, gpu) for kernel in parts(counts, "kernel").values())
    calls = LAUNCH * counts["launches"] + WAIT * counts["waits"]
    calls += ALLOCATION * counts["allocations"] + PINNING_A_BYTE * counts["pinned_bytes"]
    bus = counts["bytes_moved"] / (gpu.bus_rate * 1e9)
    return Projection(libraries, kernels, calls, bus, counts["host_seconds"])


def counts_table() -> str:
    rows = []
    for job in JOBS:
        counts = json.loads(COUNTS.read_text())["jobs"][str(job)]
        flops = sum(work["flops"] for work in parts(counts, "library").values())
        threads = sum(kernel["threads"] for kernel in parts(counts, "kernel").values())
        row = [str(job), f"{counts['bytes_moved'] / job.bytes:.2f}", f"{flops / 1e12:.3g}"]
        row += [f"{threads / 1e9:.3g}"]
        rows += [row + [f"{counts[key]:,.0f}" for key in ("launches", "waits", "allocations")]]
    columns = ["Job", "Bytes moved, over X's", "TFLOP", "Kernels' threads, billions"]
    return markdown([*columns, "Launches", "Waits", "Allocations"], rows)


def a100_table() -> str:
    rows = []
    for job in JOBS:
        if times := project(job, A100):
            row = [str(job), *map(shown, (times.libraries, times.kernels, times.calls))]
            rows += [[*row, times.share, shown(times.bus), shown(times.host)]]
    threads = json.loads(COUNTS.read_text())["host_threads"]
    columns = ["Projected on an A100", "cuBLAS, cuSOLVER", "Kernels", "Calls"]
    columns += [f"Libraries' share (goal {GOAL:.0%})", "Bus", f"Host (measured, {threads} threads)"]
    return markdown(columns, rows)


def omnibus_table() -> str:
    rows = []
    for job in JOBS:
        if times := project(job, A100, with_omnibus=True):
            rows += [
                [str(job), *map(shown, (times.libraries, times.kernels, times.calls)), times.share]
            ]
    columns = ["Projected on an A100, with the omnibus test too", "cuBLAS, cuSOLVER", "Kernels"]
    return markdown([*columns, "Calls", "Libraries' share"], rows)


def devices_table() -> str:
    rows = []
    for job in JOBS:
        times = [project(job, gpu) for gpu in GPUS]
        rows += [[str(job), *(shown(t.device) if t else "X does not fit" for t in times)]]
    return markdown(["Projected time on the device, in fp64", *(gpu.name for gpu in GPUS)], rows)


def constants() -> str:
    columns = ["GPU", "fp64 TFLOP/s: libraries, kernels", "Memory, GB/s", "Bus, GB/s"]
    rows = [
        [
            *(gpu.name, f"{gpu.fp64_products:g}, {gpu.fp64:g}", f"{gpu.memory_rate:,}"),
            *(f"{gpu.bus_rate:g}", f"{gpu.multiprocessors} at {gpu.clock:g} GHz"),
        ]
        for gpu in GPUS
    ]
    assumed = (
        f"Assumed: {1e6 * LAUNCH:g} µs a launch, {1e6 * WAIT:g} µs a wait, {1e6 * ALLOCATION:g} µs"
        f" an allocation, and {1e9 * PINNING_A_BYTE:g} s to pin a GB;\n{WARPS_A_CYCLE} warp"
        f" instructions a cycle on each multiprocessor, and {DIVISION} for a division; a cache"
        f" {CACHE_OVER_MEMORY} times as\nfast as memory; blocks of {PERMUTATIONS_A_BLOCK:,}"
        " permutations."
    )
    return f"{markdown([*columns, 'Multiprocessors'], rows)}\n\n{assumed}"


def main() -> None:
    if sys.argv[1:] not in ([], ["--measure"]):
        sys.exit(__doc__)
    if sys.argv[1:]:
        measure()
    tables = "\n\n".join(
        [counts_table(), a100_table(), omnibus_table(), devices_table(), constants()]
    )
    between_marks = r"(?s)(?<=<!-- roofline.py -->\n).*(?=\n<!-- end -->)"
    PAGE.write_text(re.sub(between_marks, lambda _: tables, PAGE.read_text()))
    print("A projection: no GPU produced these times.", tables, sep="\n\n")


if __name__ == "__main__":
    main()
