"""The program on the test double of a GPU: shortages of memory, and plug-ins that cannot run."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from support import BUILD, PAIR, ROOT, SIM, cos_of, noted, result, study
from test_mpi import FIT, mpirun, ranks, save_study

pytestmark = pytest.mark.skipif(not SIM.exists(), reason="the test double needs CUDA's headers")
AUTO = "--device auto --gpu-from 0 --threads 1"


def exceedances(found):
    return found["results"][0]["permutation"]["exceedances"]


def test_the_dual_permutations_second_square_is_counted(monkeypatch):
    study(500, 700).drop(columns="site").to_csv("d.csv", index=False)
    fit = f"fit d.csv {PAIR} --permutations 99"
    monkeypatch.setenv("MAXIE_SIM_MEMORY", "3000000")
    found = result(f"{fit} {AUTO}")
    assert found["backend"] == "cpu" and noted(found, "ran on the CPU: this needs")
    assert exceedances(found) == exceedances(result(f"{fit} --device cpu"))


@pytest.mark.skipif(not (BUILD / "maxie-mpi").exists(), reason="there is no MPI")
def test_ranks_go_to_the_cpu_together_when_one_runs_short(monkeypatch):
    """The second rank has room for the estimate, but not for the square that the first keeps."""
    save_study(400, 300)
    monkeypatch.setenv("MAXIE_SIM_DEVICES", "2")
    fit = f"{FIT} --missing fill --permutations 99"
    each = ranks(1, f"{fit} {AUTO} --json")
    done = mpirun(*each, ":", "-x", "MAXIE_SIM_MEMORY=1200000", *each)
    assert done.returncode == 0, done.stderr
    found, alone = json.loads(done.stdout), result(f"{fit} --device cpu")
    assert found["backend"] == "cpu" and noted(found, "another process's GPU is out of memory")
    assert cos_of(found) == approx(cos_of(alone)) and exceedances(found) == exceedances(alone)


def test_a_plug_in_that_does_not_load_is_explained_where_there_is_a_driver(monkeypatch):
    study(30, 5).drop(columns="site").to_csv("d.csv", index=False)
    Path("driver").mkdir()
    Path("broken.so").write_text("not a library")
    monkeypatch.setenv("MAXIE_CUDA_PLUGIN", "broken.so")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(Path("driver").resolve()))
    fit = f"fit d.csv {PAIR} {AUTO}"
    Path("driver/libcuda.so.1").write_text("hides any real driver, and cannot be loaded")
    assert not noted(result(fit), "ran on the CPU")
    subprocess.run(["cc", "-shared", "-xc", "/dev/null", "-o", "driver/libcuda.so.1"], check=True)
    assert noted(result(fit), "ran on the CPU: cannot load the CUDA plug-in")


def test_the_self_test_says_that_tf32_is_forced_on(monkeypatch):
    monkeypatch.setenv("NVIDIA_TF32_OVERRIDE", "1")
    found = result("selftest --device cuda")
    assert found["failed"] == 0 and noted(found, "TF32")
    assert not any("mixed" in check["name"] for check in found["checks"])


@pytest.mark.parametrize(
    "line", ["sin.approx.f32 %f1, %f1;", "add.rz.f32 %f1, %f1, %f1;", "mov.u32 %f1, %tid.y;"]
)
def test_an_unknown_instruction_fails_the_translation(line):
    def translate(instruction):
        Path("k.ptx").write_text(
            f".entry k()\n{{\n\t.reg .f32 %f<2>;\n\t{instruction}\n\tret;\n}}\n"
        )
        script = ROOT / "tests/cuda_double/ptx/translate.py"
        return subprocess.run([sys.executable, script, "k.ptx", "k.cpp"], capture_output=True)

    refused = translate(line)
    assert refused.returncode == 1 and line[:-1].encode() in refused.stderr
    assert not Path("k.cpp").exists()
    assert translate("add.rn.f32 %f1, %f1, %f1;").returncode == 0


@pytest.mark.skipif(not (BUILD / "libmaxie-cuda.so").exists(), reason="there is no nvcc")
def test_the_plug_in_names_the_folder_of_cublas():
    shown = subprocess.check_output(["readelf", "-d", BUILD / "libmaxie-cuda.so"], text=True)
    folders = re.search(r"RUNPATH.*\[(.*)\]", shown)[1].split(":")
    assert any(folder and list(Path(folder).glob("libcublas.so.*")) for folder in folders)
