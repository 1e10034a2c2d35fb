"""Running the program's sweeps."""

import json
import subprocess
from pathlib import Path
from typing import Any

PROGRAM = Path(__file__).resolve().parents[2] / "build" / "maxie"
Cell = dict[str, Any]
NULLS = {"both paths null": (0, 0), "beta null": (1, 0), "alpha null": (0, 1)}


def cells(flags: str, command: str = "simulate") -> list[Cell]:
    arguments = [PROGRAM, command, *flags.split(), "--json", "--quiet"]
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)["cells"]


def single(alpha: float, beta: float, flags: str) -> list[Cell]:
    return cells(f"--design single --alpha-signal {alpha} --beta-signal {beta} {flags}")
