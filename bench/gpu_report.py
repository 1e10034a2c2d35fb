"""Runs the self-test and the benchmarks on a GPU, and writes measured times beside projected ones.

Usage: gpu_report.py FILE

On the test double the jobs run at a small size, to check the answers, and no time is measured.
"""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import roofline
from gpu_jobs import BUILD, JOBS, PERMUTATIONS, ROOT, Job, Session, draw, markdown, shown

AGREEMENT = 1e-9  # of the GPU's cosine with the CPU's
NOT_MEASURED = "not measured"


def ask(*arguments: str) -> dict[str, Any]:
    """A failed self-test still prints its checks."""
    done = subprocess.run([BUILD / "maxie", *arguments, "--json"], capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr.strip())
    return json.loads(done.stdout)


def checks_table(selftest: dict[str, Any]) -> str:
    rows = []
    for check in selftest["checks"]:
        difference = "none" if check["difference"] is None else f"{check['difference']:.1e}"
        rows += [[check["name"], difference, "passed" if check["passed"] else "FAILED"]]
    return markdown(["Check", "Difference from the reference", "Verdict"], rows)


def run_job(job: Job, is_real: bool) -> list[str]:
    """The times in fp64 and in the default precision, and whether the CPU agrees."""
    if is_real and job.bytes > 0.7 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE"):
        return [NOT_MEASURED, NOT_MEASURED, "X is too large for this host"]
    study = draw(job if is_real else replace(job, n=job.n // 40, p=job.p // 40))
    permutations = PERMUTATIONS if is_real else 99
    with Session("cpu") as cpu:
        _, expected = cpu.fit(study, permutations=0, tests="cosine")
    with Session("cuda") as gpu:
        fits = [
            gpu.fit(study, tests="cosine", permutations=permutations, precision=p)
            for p in ("double", "auto")
        ]
    agrees = all(abs(cos - expected) <= AGREEMENT for _, cos in fits)
    times = [shown(seconds) if is_real else NOT_MEASURED for seconds, _ in fits]
    return [*times, "yes" if agrees else "FAILED"]


def jobs_table(name: str, is_real: bool) -> str:
    nearest = next((gpu for gpu in roofline.GPUS if gpu.name in name), roofline.A100)
    rows = []
    for job in JOBS:
        projected = ["X does not fit"] * 2
        if times := roofline.project(job, nearest):
            projected = [shown(times.device), shown(times.total)]
        rows += [[str(job), *projected, *run_job(job, is_real)]]
    columns = ["Job", f"Projected, {nearest.name}: the device", "Projected: with bus and host"]
    columns += ["Measured, fp64", "Measured, default precision", "Agrees with the CPU"]
    return markdown(columns, rows)


def beside_the_cpu() -> str:
    rows = subprocess.check_output([sys.executable, ROOT / "bench" / "bench_gpu.py"], text=True)
    return markdown(["Measurement", "Detail", "Ratio", "Target", ""], []) + "\n" + rows.strip()


def main(path: Path) -> None:
    selftest, devices = ask("selftest", "--device", "cuda"), ask("devices")
    name, is_real = devices["cuda"]["gpus"][0]["name"], selftest["backend"] == "cuda"
    origin = f"Run on {name}, with {devices['cpu']['threads']} threads on the host."
    if not is_real:
        origin = (
            "**Run on the test double, not on a GPU.** The jobs ran at a fortieth of each side, to"
            " check their\nanswers. No time here was measured."
        )
    sections = ["# A GPU's report", origin, *selftest["warnings"]]
    sections += ["## Self-test", checks_table(selftest)]
    if selftest["failed"] == 0:
        sections += [
            f"## The cosine test with {PERMUTATIONS:,} permutations",
            jobs_table(name, is_real),
        ]
        sections += ["## Beside the CPU and CuPy", beside_the_cpu()]
    report = "\n\n".join(sections) + "\n"
    path.write_text(report)
    print(f"Wrote {path}")
    if "FAILED" in report:
        sys.exit("Some checks failed: do not rely on this device.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
