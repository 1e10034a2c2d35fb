"""A GPU, here the test double, stays open between calls; a forked worker does without it."""

import os
import subprocess
import sys
from pathlib import Path

import maxie
import pytest

SIM = Path(__file__).resolve().parents[3] / "build" / "libmaxie-cuda-sim.so"
SCRIPT = """
import ctypes, json, multiprocessing, os
import numpy as np
import maxie

rng = np.random.default_rng(0)
study = rng.normal(size=(300, 20)), rng.normal(size=300), rng.normal(size=300)
double = ctypes.CDLL(os.environ["MAXIE_CUDA_PLUGIN"])
double.maxie_sim_report.restype = ctypes.c_char_p

def counted_fit():
    double.maxie_sim_reset()
    maxie.fit(*study, device="cuda")
    return json.loads(double.maxie_sim_report())

def notes_of_a_fit(_):
    return maxie.fit(*study, device="auto", gpu_from=0, threads=1).warnings

first, second = counted_fit(), counted_fit()
assert first["allocations"] > 0 and first["pinned_bytes"] > 0, first
assert second["launches"] > 0 and second["allocations"] == second["pinned_bytes"] == 0, second
with multiprocessing.get_context("fork").Pool(1) as pool:
    (notes,) = pool.map(notes_of_a_fit, [0])
assert any("ran on the CPU" in note and "forked" in note for note in notes), notes
assert counted_fit()["launches"] == second["launches"]
"""


@pytest.mark.skipif(not SIM.exists(), reason="the test double needs the CUDA toolkit's headers")
def test_the_gpu_is_opened_once_and_is_safe_across_a_fork():
    package = Path(maxie.__file__).absolute().parents[1]
    environment = {**os.environ, "PYTHONPATH": str(package), "MAXIE_CUDA_PLUGIN": str(SIM)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
