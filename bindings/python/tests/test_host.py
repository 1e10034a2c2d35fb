"""The library shares a process: it must neither end it, nor hang it, nor take its signals."""

import os
import signal
import subprocess
import sys
import textwrap

import maxie
import numpy as np
import pandas as pd
import pytest

STUDY = """
import faulthandler, mmap, os, resource, signal, threading
import numpy as np
import maxie
rng = np.random.default_rng(0)
x, a, y = rng.normal(size=(3000, 200)), rng.normal(size=3000), rng.normal(size=3000)
np.save("x.npy", x)

def during_a_fit(action):
    signal.signal(signal.SIGALRM, lambda *_: action())
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    maxie.fit(x, a, y, permutations=10**12)
"""


@pytest.fixture
def python(tmp_path):
    def run(script):
        package = os.path.dirname(os.path.dirname(os.path.abspath(maxie.__file__)))
        return subprocess.run(
            [sys.executable, "-c", STUDY + textwrap.dedent(script)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": package},
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run


@pytest.mark.parametrize("options", ["", "threads=2, holdout=0.3", "missing='fill', verify=True"])
def test_a_memory_map_that_has_shrunk_is_an_error(python, options):
    done = python(f"""
        faulthandler.enable()
        mapped = np.load("x.npy", mmap_mode="r")
        os.truncate("x.npy", 1_000_000)
        try:
            maxie.fit(mapped, a, y, {options})
        except maxie.DiskError as error:
            print(error)
        print(maxie.fit(x, a, y).n)
    """)
    assert (done.returncode, done.stderr) == (0, "")
    assert "the file has shrunk" in done.stdout and done.stdout.endswith("3000\n")


def test_a_fault_of_the_hosts_own_reaches_its_handler(python):
    for when in ("during_a_fit(lambda: mapped[-1, -1])", "maxie.fit(x, a, y); mapped[-1, -1]"):
        for handler in ("faulthandler.enable()", ""):
            done = python(f"""
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                {handler}
                mapped = np.load("x.npy", mmap_mode="r")
                os.truncate("x.npy", 0)
                {when}
            """)
            assert done.returncode == -signal.SIGBUS
            assert ("Fatal Python error: Bus error" in done.stderr) == bool(handler)


def test_no_handler_is_left_behind(python):
    done = python("""
        def caught():
            return [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
        maxie.fit(x, a, y, threads=2)
        print(int(caught()[0].split()[1], 16) >> (signal.SIGBUS - 1) & 1)
    """)
    assert done.stdout == "0\n"


@pytest.mark.parametrize("megabytes", [2, 30, 150, 300, 700])
def test_a_limit_on_memory_gives_the_answer_or_an_error(python, megabytes):
    done = python(f"""
        in_use = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (in_use + {megabytes} * 2**20, -1))
        for threads in (8, 1, 8):
            try:
                print(maxie.fit(x, a, y, permutations=99, threads=threads).n)
            except maxie.OutOfMemoryError as error:
                print("refused" if "ulimit -v" in str(error) else error)
    """)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == ["refused" if megabytes == 2 else "3000"] * 3


def test_a_result_saved_later_spares_its_input(tmp_path):
    rng = np.random.default_rng(0)
    path = tmp_path / "scores.tsv"
    np.savetxt(path, rng.normal(size=(30, 5)), header="a,y,m1,m2,m3", delimiter=",", comments="")
    before = path.read_bytes()
    fit = maxie.fit(path, "a", "y")
    with pytest.raises(maxie.UsageError, match="would replace the input"):
        fit.save(tmp_path)
    assert path.read_bytes() == before and os.listdir(tmp_path) == ["scores.tsv"]


def test_awkward_names_survive_a_saved_model(tmp_path):
    rng = np.random.default_rng(0)
    names = ["m", " m", "m\u00a0", 'a\\"b', 'c"\\', "\\x41", "A", "\x1b", "\\x1b", "'=1", "=1"]
    x = pd.DataFrame(rng.normal(size=(40, len(names))), columns=names)
    fit = maxie.fit(x, rng.normal(size=40), rng.normal(size=40), out=tmp_path)
    scored = maxie.score(tmp_path, x[names[::-1]])
    assert np.allclose(scored.concordant.scores, fit.concordant.scores)
