"""A run's finished days on disk: where its tables wait, and where it resumes after a kill."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from zlib import crc32

import pandas as pd
import pyarrow as pa

from cosim.errors import LvcosimError
from studies.results.table_parts import Parts, joined
from studies.runs.case_run import CaseRun

_MOST_DAYS_IN_A_BLOCK = 31
_SECONDS_A_BLOCK = 3.0
"""About the most work that a kill loses."""
_ROWS_IN_A_BLOCK = 200_000
_POWER = ".power"
"""Saved like a table, but no part of the results."""


@dataclass(frozen=True)
class Checkpoints:
    """One case's folder. It holds an Arrow file for each table and block of days, and the state after the last."""

    folder: Path

    def finish(self, run: CaseRun, tell: Callable[[int], None]) -> None:
        """Run whatever days are left."""
        saved = self._saved()
        if saved:
            run.restore(saved["state"], joined(list(self._read(saved["files"][_POWER]))))
        files: dict[str, list[str]] = saved.get("files", {})
        checksums: dict[str, int] = saved.get("checksums", {})
        timeline = run.scenario.timeline
        rows_a_day = len(run.scenario.customers) * len(timeline) * timeline.periods // len(timeline.days)
        days = min(max(_ROWS_IN_A_BLOCK // rows_a_day, 1), _MOST_DAYS_IN_A_BLOCK)
        tell(run.days_done)
        while not run.is_finished:
            first_day = run.days_done
            tables = run.advance(days, tell, _SECONDS_A_BLOCK) | {_POWER: run.power_since(first_day)}
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                for number, (name, table) in enumerate(tables.items()):
                    file = f"{run.days_done}-{number}.arrow"
                    self._write(file, content := _as_arrow(table))
                    checksums[file] = crc32(content)
                    files.setdefault(name, []).append(file)
                saved = {"state": run.state(), "files": files, "checksums": checksums}
                self._write("state.json", json.dumps(saved).encode())
            except OSError as error:
                raise LvcosimError(
                    f"{self.folder}: the days run so far could not be saved ({error.strerror}).\n"
                    "Fix: check for space on the disk, and run the same command again to resume"
                ) from error

    def days_done(self) -> int:
        """Roughly, and without reading the state: for showing a worker's progress."""
        return max((int(path.stem.split("-")[0]) for path in self.folder.glob("*-0.arrow")), default=0)

    def parts(self) -> dict[str, Parts]:
        """Of a finished case."""
        saved = json.loads((self.folder / "state.json").read_bytes())["files"]
        return {name: partial(self._read, files) for name, files in saved.items() if name != _POWER}

    def _read(self, files: list[str]) -> Iterator[pd.DataFrame]:
        return (_from_arrow((self.folder / file).read_bytes()) for file in files)

    def _saved(self) -> dict[str, Any]:
        """The saved state and the names of its files; nothing if any of them is damaged or missing."""
        try:
            saved = json.loads((self.folder / "state.json").read_bytes())
            is_whole = all(
                crc32((self.folder / file).read_bytes()) == saved["checksums"][file]
                for files in saved["files"].values()
                for file in files
            )
        except (OSError, ValueError, KeyError, TypeError):
            return {}
        return saved if is_whole else {}

    def _write(self, name: str, content: bytes | memoryview) -> None:
        unfinished = self.folder / f"{name}.partial"
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.folder / name)


def _as_arrow(table: pd.DataFrame) -> memoryview:
    """Arrow's own format, which takes a third of Parquet's time."""
    columns, sink = pa.Table.from_pandas(table, preserve_index=False, nthreads=1), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, columns.schema) as stream:
        stream.write_table(columns)
    return memoryview(sink.getvalue())


def _from_arrow(content: bytes) -> pd.DataFrame:
    return pa.ipc.open_stream(content).read_all().to_pandas(use_threads=False)
