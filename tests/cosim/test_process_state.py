"""What lvcosim borrows from Python, and keeps on disk, for speed."""

import gc
import subprocess
import sys

import pytest

from cosim.garbage import seldom_collecting


@pytest.mark.parametrize("threshold", [0, 700])
def test_overlapping_calls_put_the_collector_back(threshold):
    usual, first, second = gc.get_threshold(), seldom_collecting(), seldom_collecting()
    gc.set_threshold(threshold)
    try:
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        during = gc.get_threshold()[0]
        second.__exit__(None, None, None)
        assert (during > 700, during == 0, gc.get_threshold()[0]) == (
            threshold > 0,
            threshold == 0,
            threshold,
        )
    finally:
        gc.set_threshold(*usual)


def test_machine_code_is_kept_until_a_file_that_it_calls_changes(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from cosim.jit import entry_point\nfrom called import value\n@entry_point\ndef run():\n    return value()\n"
    )
    script = "import logging, outer; logging.basicConfig(level=logging.INFO); print(outer.run())"
    found = []
    for value in (1, 1, 22):
        (tmp_path / "called.py").write_text(
            f"from cosim.jit import inner\n@inner\ndef value():\n    return {value}\n"
        )
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        found.append((int(done.stdout), "Compiling" in done.stderr))
    assert found == [(1, True), (1, False), (22, True)]
