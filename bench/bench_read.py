"""Parsing a CSV, beside data.table::fread on the same threads."""

import os
import subprocess
import tempfile
from pathlib import Path

import harness as h
import numpy as np

THREADS = len(os.sched_getaffinity(0))
FREAD = """library(data.table)
arguments <- commandArgs(TRUE); setDTthreads(as.integer(arguments[2]))
cat(system.time(fread(arguments[1], showProgress = FALSE))[["elapsed"]])"""


def write(path: Path, values: h.Array, row_prefix: str, column_prefix: str) -> Path:
    row = row_prefix + "%d" + ",%.4f" * values.shape[1]
    header = ",".join(["id", *(f"{column_prefix}{j}" for j in range(values.shape[1]))])
    np.savetxt(path, np.c_[np.arange(len(values)), values], row, header=header, comments="")
    return path


def fread(path: Path) -> float:
    command = ["Rscript", "-e", FREAD.replace("\n", ";"), str(path), str(THREADS)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def against_fread(name: str, path: Path, pheno: Path, matrix_bytes: int) -> None:
    ours, theirs = h.best(lambda: h.read(path, f"pheno={pheno}"), lambda: fread(path))
    detail = f"{h.shown(ours)}; fread {h.shown(theirs)}"
    h.report(f"10,000 x 2,916 CSV, {name} / fread", detail, ours / theirs, 1)
    _, peak = h.run("convert", path, "--pheno", pheno, "--out", path.with_suffix(".npy"))
    allowed = 1.2 * matrix_bytes + 64 * h.MEGABYTE
    detail = f"{peak // h.MEGABYTE} MB of {allowed / h.MEGABYTE:.0f} MB"
    h.report("the same, peak memory / allowance", detail, peak / allowed, 1)


def long_rows(folder: Path) -> None:
    x = h.draw(8, 866_091)[0]
    short = write(folder / "short.csv", x[:, :86_609], "s", "m")
    long = write(folder / "long.csv", x, "s", "m")
    tenth, whole = h.best(lambda: h.read(short, ""), lambda: h.read(long, ""))
    h.report("rows of 866,091 fields / of a tenth as many", h.shown(whole), whole / tenth)


def main(folder: Path) -> None:
    x, a, _ = h.draw(10_000, 2_916)
    pheno = write(folder / "pheno.csv", a[:, None], "s", "a")
    against_fread("samples in rows", write(folder / "rows.csv", x, "s", "m"), pheno, x.nbytes)
    against_fread("in columns", write(folder / "columns.csv", x.T, "m", "s"), pheno, x.nbytes)
    long_rows(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
