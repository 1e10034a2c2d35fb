"""A real GPU, beside the CPU path and CuPy. Without a GPU it prints no time."""

import importlib
import importlib.util
import json
import os
import subprocess

import harness as h

SHAPES = [(38_383, 2_916), (4_000, 20_000), (1_000, 400_000)]


def has_real_gpu() -> bool:
    if "MAXIE_CUDA_PLUGIN" in os.environ:  # it may name the test double
        return False
    done = subprocess.run(
        [h.BUILD / "maxie", "selftest", "--device", "cuda", "--json"], capture_output=True
    )
    return done.returncode == 0 and json.loads(done.stdout)["backend"] == "cuda"


def cupy_floor(x: h.Array) -> None:
    """Upload, centre, Gram and Cholesky: less than a fit, so it flatters CuPy."""
    cupy = importlib.import_module("cupy")
    z = cupy.asarray(x)
    z -= z.mean(axis=0)
    square = z.T @ z if x.shape[0] > x.shape[1] else z @ z.T + 1
    cupy.linalg.cholesky(square)
    cupy.cuda.Device().synchronize()


def measure(n: int, p: int) -> None:
    data = h.draw(n, p)
    gpu, cpu = h.best(lambda: h.fit(data, "device=cuda", 3), lambda: h.fit(data, ""))
    h.report(f"{n:,} x {p:,}, CPU / GPU", h.shown(gpu), cpu / gpu)
    if importlib.util.find_spec("cupy"):
        (cupy,) = h.best(lambda: h.timed(lambda: cupy_floor(data[0])))
        h.report(f"{n:,} x {p:,}, CuPy / GPU", f"CuPy {h.shown(cupy)}", cupy / gpu)


if __name__ == "__main__":
    if has_real_gpu():
        for shape in SHAPES:
            measure(*shape)
    else:
        print("| GPU | not measured: no GPU passes the self-test here | | | |")
