"""Finished tasks on disk, one small JSON file each, so that a stopped run can resume."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from secrets import token_hex

from cosim.errors import LvcosimError
from studies.results.folder import saved_tasks_folder


@dataclass(frozen=True)
class Journal:
    folder: Path

    @classmethod
    def for_results(cls, out: str | PathLike[str]) -> "Journal":
        """The journal of the run whose results will go to `out`, which is checked but not yet made."""
        return cls(saved_tasks_folder(out))

    def read(self, fingerprint: str) -> str | None:
        """The saved answer, or None if there is none or it is damaged."""
        try:
            answer = (self.folder / f"{fingerprint}.task").read_text(encoding="utf-8")
            json.loads(answer)
        except (OSError, ValueError):
            return None
        return answer

    def write(self, fingerprint: str, answer: str) -> None:
        partial = self.folder / f"{token_hex(8)}.partial.task"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("w", encoding="utf-8") as file:
                file.write(answer)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / f"{fingerprint}.task")
        except OSError as error:
            raise LvcosimError(
                f"{self.folder}: a finished task could not be saved ({error.strerror}).\n"
                "Fix: check for space on the disk, and run the same command again to resume"
            ) from error

    def discard(self) -> None:
        """Remove the saved tasks, once the results are safely written."""
        with suppress(OSError):
            for path in self.folder.glob("*.task"):
                path.unlink()
            self.folder.rmdir()
