import signal
import subprocess

import pytest
from support import SHARED, SIM

# A script's background job starts with SIGINT ignored, which the tests' children would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def children_end_with_a_failure(monkeypatch):
    """Leaving `with Popen` waits for the child, which after a failure or timeout may never end."""
    wait_for_child = subprocess.Popen.__exit__

    def leave(process, kind, *more):
        if kind is not None:
            process.kill()
        return wait_for_child(process, kind, *more)

    monkeypatch.setattr(subprocess.Popen, "__exit__", leave)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MAXIE_CUDA_PLUGIN", str(SIM))


@pytest.fixture(params=["cpu", "cuda", "reference"])
def device(request):
    if request.param == "cuda" and not SIM.exists():
        pytest.skip("the test double needs the CUDA toolkit's headers")
    return request.param


@pytest.fixture
def shared():
    if not SHARED.exists():
        pytest.skip("there is no ../shared/data")
    return SHARED
