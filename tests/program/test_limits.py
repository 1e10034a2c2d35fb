"""Limits that a cluster sets, nodes with many cores, files that shrink, and Ctrl-C."""

import ctypes
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import BUILD, PAIR, command, cos_of, result, run, study

FIT = f"fit x.npy --pheno p.csv {PAIR} --covariates site"
SWEEP = "simulate --n 200 --p 150 --engine data --replicates 130"


def save_study(n, p):
    np.save("x.npy", np.random.default_rng(0).normal(size=(n, p)))
    study(n, 1).iloc[:, :4].to_csv("p.csv", index=False)


def under(flag, kilobytes, arguments):
    limited = ["sh", "-c", f'ulimit {flag} {kilobytes}; exec "$@"', "sh"]
    words = [*limited, *command(f"{arguments} --json --quiet")]
    return subprocess.run(words, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_any_limit_gives_the_answer_or_says_why_not(flag):
    save_study(1500, 400)
    arguments = f"{FIT} --permutations 99 --holdout 0.2 --bootstrap 20 --threads 4"
    expected, codes = cos_of(result(arguments)), []
    for megabytes in (100, *range(140, 240, 8), 250, 330, 400, 700, 1400, 3000):
        done = under(flag, 1000 * megabytes, arguments)
        codes.append(done.returncode)
        if done.returncode == 0:
            assert cos_of(json.loads(done.stdout)) == approx(expected)
        else:
            assert done.returncode == 5 and "memory" in done.stderr, (megabytes, done.stderr)
    assert codes[0] == 5 and codes[-1] == 0


def test_the_limit_that_the_error_asks_for_is_enough():
    save_study(50, 5)
    message = under("-v", 100_000, FIT).stderr
    enough = re.search(r"ulimit -v 100000 leaves .* at least (\d+)", message)[1]
    assert json.loads(under("-v", enough, FIT).stdout)["threads"] == 1


def test_threads_take_at_most_half_of_a_limit():
    assert json.loads(under("-v", 2_100_000, f"{SWEEP} --threads 64").stdout)["threads"] == 3


def test_a_file_too_large_to_map_names_the_limit():
    np.lib.format.open_memmap("x.npy", "w+", "<f8", (100_000, 1000))
    done = under("-v", 500_000, "convert x.npy --out y.npy")
    assert done.returncode == 5 and "x.npy" in done.stderr and "ulimit -v 500000" in done.stderr


@pytest.mark.parametrize("flag, variable", [("--threads 256", "2"), ("", "256")])
def test_threads_stop_at_what_openblas_was_compiled_for(flag, variable, monkeypatch):
    most = min(int(re.search(r"MAX_THREADS=(\d+)", run("devices").stdout)[1]), 256)
    alone = result(f"{SWEEP} --threads 1")
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    monkeypatch.setenv("OMP_WAIT_POLICY", "passive")
    done = run(f"{SWEEP} {flag} --json --quiet")
    found = json.loads(done.stdout)
    assert done.stderr == "" and found["threads"] == most
    assert found["cells"][0]["reject"] == alone["cells"][0]["reject"]
    assert result(f"devices {flag}")["cpu"]["threads"] == most


@pytest.mark.parametrize(
    "variable, value, threads",
    [("OMP_THREAD_LIMIT", "2", 2), ("OMP_DYNAMIC", "true", 1), ("OMP_MAX_ACTIVE_LEVELS", "0", 1)],
)
def test_openblas_never_waits_for_threads_that_openmp_withholds(
    variable, value, threads, monkeypatch
):
    save_study(1500, 400)
    monkeypatch.setenv(variable, value)
    assert result(f"{FIT} --threads 8")["threads"] == threads


def started(arguments, **more):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(arguments), text=True, **pipes, **more)


def changed_midway(arguments, change):
    """The program maps its data and then reads --pheno, which as a pipe holds it there."""
    os.mkfifo("held.csv")
    with started(f"{arguments} --pheno held.csv --quiet") as process:
        with open("held.csv", "w") as pipe:
            change()
            pipe.write(Path("p.csv").read_text())
        printed, message = process.communicate(timeout=60)
    return process.returncode, printed, message


@pytest.mark.parametrize("kept", [0, 50_000, -100])
@pytest.mark.parametrize("name", ["x.npy", "x.csv"])
@pytest.mark.parametrize("action", [f"fit {PAIR}", "convert"])
def test_a_file_that_shrinks_is_an_error(action, name, kept):
    save_study(3000, 20)
    study(3000, 20).drop(columns=["age", "status", "site"]).to_csv("x.csv", index=False)
    size = kept % os.path.getsize(name)
    code, printed, message = changed_midway(
        f"{action} {name} --out o", lambda: os.truncate(name, size)
    )
    assert (code, printed) == (5, "") and f"{name}: the file has shrunk" in message
    assert not Path("o").exists()


def test_a_model_that_shrinks_while_it_is_open_is_an_error():
    save_study(30, 2000)
    run(f"{FIT} --permutations 0 --out model")
    library = ctypes.CDLL(str(BUILD / "libmaxie.so.0"))
    library.maxie_message.restype = ctypes.c_char_p
    context, model, data, scored = (ctypes.c_void_p() for _ in range(4))
    assert library.maxie_context_create(ctypes.byref(context)) == 0
    assert library.maxie_set(context, b"pheno", b"p.csv") == 0
    assert library.maxie_model_read(context, b"model", ctypes.byref(model)) == 0
    assert library.maxie_model_read_data(context, model, b"x.npy", ctypes.byref(data)) == 0
    os.truncate("model/weights.tsv", 5000)
    assert library.maxie_model_score(context, model, data, ctypes.byref(scored)) != 0
    assert b"weights.tsv: the file has shrunk" in library.maxie_message(context)
    library.maxie_model_free(model)
    library.maxie_data_free(data)
    library.maxie_context_free(context)


def test_a_file_that_is_renamed_over_is_still_whole():
    save_study(3000, 20)
    expected = cos_of(result(FIT))
    Path("new.npy").touch()
    arguments = f"fit x.npy {PAIR} --covariates site --json"
    _, printed, _ = changed_midway(arguments, lambda: os.replace("new.npy", "x.npy"))
    assert cos_of(json.loads(printed)) == expected


def wait_until_it_catches_ctrl_c(process):
    status = Path(f"/proc/{process.pid}/status")
    while not int(re.search(r"SigCgt:\s+(\w+)", status.read_text())[1], 16) & 2:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


@pytest.mark.parametrize(
    "arguments",
    [
        f"{FIT} --holdout 0.5 --bootstrap 2e6",
        "simulate --n 30 --p 5 --replicates 4 --permutations 1e15 --out o",
        "simulate --mediators-from x.npy --replicates 4 --permutations 1e15 --out o",
        "simulate --n 500 --p 100 --engine data --replicates 1e6 --out o",
        "power --p 10 --n 100 --angle 60 --r2-exposure 0.3 --r2-outcome 0.1 --replicates 2e9",
        f"fit - {PAIR}",
        f"fit nobody_writes {PAIR}",
    ],
)
def test_ctrl_c_ends_a_long_step(arguments):
    save_study(4000, 5)
    os.mkfifo("nobody_writes")
    with started(f"{arguments} --quiet", stdin=subprocess.PIPE) as process:
        wait_until_it_catches_ctrl_c(process)
        time.sleep(0.2)  # so that it is usually within the step
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
        assert (process.stdout.read(), process.stderr.read()) == ("", "maxie: error: interrupted\n")
    assert not Path("o").exists()
