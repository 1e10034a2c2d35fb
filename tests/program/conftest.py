import pytest
from support import SHARED, SIM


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
