"""maxie-mpi on this machine, over shared memory and loopback."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import BUILD, PAIR, PROGRAM, SIM, command, cos_of, result, study, table

LAUNCH = "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca pml ob1"
LAUNCH += " --mca oob_tcp_if_include lo --mca odls_base_sigkill_timeout 0 --bind-to none"
FIT = f"fit x.npy --pheno p.csv {PAIR} --covariates site"
pytestmark = pytest.mark.skipif(not (BUILD / "maxie-mpi").exists(), reason="there is no MPI")


def ranks(count, arguments):
    return ["-n", str(count), str(BUILD / "maxie-mpi"), *command(arguments)[1:]]


def mpirun(*words):
    return subprocess.run([*LAUNCH.split(), *words], capture_output=True, text=True, timeout=60)


def together(count, arguments):
    done = mpirun(*ranks(count, f"{arguments} --json"))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def save_study(n, p, duplicated=False):
    frame = study(n, p)
    x = frame.iloc[:, 4:].to_numpy()
    if duplicated:
        x[:, 3], x[5] = x[:, 1], x[2]
    x[7, 2] = np.nan
    np.save("x.npy", x)
    frame.iloc[:, :4].to_csv("p.csv", index=False)


@pytest.fixture(params=[(1, "cpu"), (2, "cpu"), (3, "cpu"), (2, "cuda"), (3, "cuda")], ids=str)
def team(request):
    if request.param[1] == "cuda" and not SIM.exists():
        pytest.skip("the test double needs the CUDA toolkit's headers")
    return request.param


@pytest.mark.parametrize(
    "shape, flags",
    [
        ((200, 40, True), "--permutations 999 --ridge cv"),
        ((30, 301, False), "--permutations 2000 --stop-after 25 --holdout 0.3"),
        ((30, 90, False), "--permutations 0 --precision mixed"),
    ],
)
def test_a_fit_is_that_of_one_process(team, shape, flags):
    save_study(*shape)
    alone = result(f"{FIT} --missing fill {flags} --out alone")
    shared = together(team[0], f"{FIT} --missing fill {flags} --device {team[1]} --out shared")
    assert (shared["rank"], shared["precision"]) == (alone["rank"], alone["precision"])
    assert cos_of(shared) == approx(cos_of(alone), abs=1e-11)
    assert shared["results"][0]["omnibus"] == approx(alone["results"][0]["omnibus"])
    assert shared["results"][0]["permutation"] == alone["results"][0]["permutation"]
    for name in ("weights.tsv", "scores.tsv"):
        assert list(table(f"shared/{name}").concordant) == approx(
            list(table(f"alone/{name}").concordant)
        )


@pytest.mark.parametrize(
    ("shape", "count", "device"), [((200, 40), 3, "cpu"), ((90, 150), 2, "cuda")]
)
def test_discoveries_and_a_sparse_composite_are_those_of_one_process(shape, count, device):
    device = device if SIM.exists() else "cpu"
    save_study(*shape)
    flags = f"{FIT} --missing fill --permutations 0 --fdr 0.2 --sparse cv --panel 10K"
    assert result(f"{flags} --out alone")["results"][0]["selected"]
    together(count, f"{flags} --device {device} --out shared")
    for name, column in (
        ("mediators.tsv", "q"),
        ("mediators.tsv", "beta"),
        ("weights.tsv", "concordant"),
    ):
        assert list(table(f"shared/{name}")[column]) == approx(list(table(f"alone/{name}")[column]))


@pytest.mark.parametrize("shape", [(300, 100), (120, 300)])
def test_outcomes_with_gaps_beside_duplicates_are_those_of_one_process(team, shape):
    frame = study(*shape)
    x = frame.iloc[:, 4:].to_numpy()
    x[:, 3], x[5] = x[:, 1], x[2]
    np.save("x.npy", x)
    gappy = {f"y{k}": (x[:, k] + frame.age).where(frame.index % 17 != 7 + k) for k in (0, 1)}
    frame.iloc[:, :4].assign(**gappy).to_csv("p.csv", index=False)
    arguments = "fit x.npy --pheno p.csv --exposure age --outcome y0,y1 --permutations 0"
    alone, shared = result(arguments), together(team[0], f"{arguments} --device {team[1]}")
    for ours, theirs in zip(shared["results"], alone["results"], strict=True):
        assert ours["rank"] == theirs["rank"] == min(ours["n"] - 1, shape[1]) - 1
        assert ours["omnibus"] == approx(theirs["omnibus"])
        assert ours["cosine"] == approx(theirs["cosine"])


def test_simulated_counts_are_those_of_one_process(team):
    sweep = "simulate --design overlap --n 20 --p 8,30 --replicates 301"
    shared = together(team[0], f"{sweep} --device {team[1]}")
    for ours, theirs in zip(shared["cells"], result(sweep)["cells"], strict=True):
        assert ours["reject"] == theirs["reject"]
        assert ours["t"]["quantiles"] == approx(theirs["t"]["quantiles"])


def test_each_rank_reads_its_share_alone():
    """Each rank has a copy of X in which the other's half is rubbish."""
    frame = study(20, 600)
    x = frame.iloc[:, 4:].to_numpy()
    frame.iloc[:, :4].to_csv("p.csv", index=False)
    np.save("x.npy", x)
    for rank in range(2):
        np.save(f"{rank}.npy", np.where(np.arange(600) // 300 == rank, x, np.inf))
    each = [ranks(1, FIT.replace("x.npy", f"{rank}.npy") + " --json") for rank in range(2)]
    assert cos_of(json.loads(mpirun(*each[0], ":", *each[1]).stdout)) == approx(cos_of(result(FIT)))


@pytest.mark.skipif(not SIM.exists(), reason="the test double needs the CUDA toolkit's headers")
def test_a_rank_takes_the_gpu_of_its_number(monkeypatch):
    save_study(30, 5)
    monkeypatch.setenv("MAXIE_SIM_DEVICES", "2")
    fit = f"{FIT} --missing fill --device cuda"
    done = mpirun(*ranks(1, fit), ":", "-x", "MAXIE_SIM_MEMORY=99", *ranks(1, fit))
    assert done.returncode == 5
    assert "error on rank 1" in done.stderr and "simulated GPU 1" in done.stderr


def test_an_error_on_one_rank_ends_the_job():
    save_study(30, 5)
    fit = f"{FIT} --missing fill --out o"
    done = mpirun(*ranks(2, fit), ":", *ranks(1, fit.replace("p.csv", "absent.csv")))
    assert done.returncode == 3 and "error on rank 2: absent.csv" in done.stderr
    assert not Path("o").exists()
    assert mpirun(*ranks(3, "fit")).stderr.count("maxie: error") == 1


def test_a_killed_rank_ends_the_job_and_the_sweep_resumes():
    sweep = "simulate --n 60:71 --p 20 --engine data --replicates 6000"
    job = [*LAUNCH.split(), *ranks(2, f"{sweep} --out o")]
    with subprocess.Popen(job, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not list(Path().glob("o/cells/*.txt")):
            time.sleep(0.005)
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(children[-1]), signal.SIGKILL)
        assert b"signal 9" in b"".join(process.communicate(timeout=30))
    assert [path.name for path in Path("o").iterdir()] == ["cells"]
    resumed = together(3, f"{sweep} --out o")
    assert 0 < resumed["resumed"] < 12
    assert [one["reject"] for one in resumed["cells"]] == [
        one["reject"] for one in result(sweep)["cells"]
    ]


def test_a_library_without_threads_gets_one_thread_a_rank():
    Path("single.c").write_text(
        """#include <mpi.h>
        int MPI_Init_thread(int *argc, char ***argv, int wanted, int *provided) {
            return PMPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, provided);
        }"""
    )
    subprocess.run(["mpicc", "-shared", "-fPIC", "single.c", "-o", "single.so"], check=True)
    sweep = "simulate --n 30 --p 5 --replicates 20 --threads 2"
    assert together(2, sweep)["threads"] == 2
    done = mpirun("-x", f"LD_PRELOAD={Path('single.so').resolve()}", *ranks(2, f"{sweep} --json"))
    assert json.loads(done.stdout)["threads"] == 1
    assert done.stderr.count("does not allow threads") == 1


def test_maxie_itself_links_neither_mpi_nor_cuda():
    linked = subprocess.run(["ldd", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert "libopenblas" in linked and "libmpi" not in linked and "libcu" not in linked
