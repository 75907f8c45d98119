"""The release's documented scripts and tutorial still run.

The scripts are named after the pages of its manual. They are text files so that no formatter rewrites them.
"""

import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tests.release.surface import lvcosim

SCRIPTS = Path(__file__).with_name("scripts")
TUTORIAL = Path(__file__).with_name("tutorial")


@pytest.mark.parametrize("script", sorted(SCRIPTS.glob("*.txt")), ids=lambda path: path.stem)
def test_a_script_runs(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TUTORIAL / "street.toml", tmp_path)
    for line in (TUTORIAL / "commands.txt").read_text(encoding="utf-8").splitlines():
        assert lvcosim(*shlex.split(line)[1:])[0] == 0, line
    assert {path.parent.name for path in tmp_path.glob("*/report.html")} == {"results", "options", "capacity"}
