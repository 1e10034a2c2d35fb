"""The examples in the manual and in the docstrings run, and give no warning."""

import doctest
import re
from pathlib import Path

import maxie
import pytest
from maxie import sklearn

ROOT = Path(__file__).resolve().parents[3]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


def test_the_manuals_page():
    blocks, names = BLOCK.findall((ROOT / "docs" / "python.md").read_text()), {}
    assert len(blocks) >= 3
    for block in blocks:
        exec(block, names)


@pytest.mark.parametrize("module", [maxie._commands, maxie._sweeps, sklearn])
def test_the_docstrings(module):
    failed, attempted = doctest.testmod(module, extraglobs={"maxie": maxie})
    assert attempted > 0 and failed == 0
