"""scripts/check-rooms passes the sources, and can fail in each of its ways."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT


def check(*arguments):
    script = [sys.executable, ROOT / "scripts" / "check-rooms", *arguments]
    return subprocess.run(script, capture_output=True, text=True)


def add(name, text=""):
    path = Path("src", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_the_sources_pass():
    done = check()
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "room, header, allowed",
    [
        ("host/study", "core/pool.h", True),
        ("host/study", "study/result.h", True),
        ("host/cli", "maxie/maxie.h", True),
        ("host/cli", "core/words.h", True),
        ("host/core", "study/result.h", False),  # upwards
        ("host/study", "io/cells.h", False),  # sideways
        ("host/cli", "core/pool.h", False),  # past the public API
        ("host/annex", "core/pool.h", False),  # from a room that is not on the map
        ("host/study", "annex/a.h", False),  # into one
        ("kernels", "core/base.h", False),
    ],
)
def test_includes_point_one_way(room, header, allowed):
    add(f"{room}/a.c", f'#include <stdio.h>\n#include "{header}"\n')
    done = check("src")
    complaint = f"src/{room}/a.c: {Path(room).name} may not include {header}\n"
    assert (done.returncode, done.stderr) == ((0, "") if allowed else (1, complaint))


def test_two_files_may_not_share_a_name():
    add("host/core/a.c")
    add("device/a.c")
    done = check("src")
    assert (done.returncode, done.stderr) == (1, "2 files are named a.c\n")
