"""Finding a feeder's files, and the limits on their size."""

from pathlib import Path

from cosim.errors import InputError

MAX_FEEDER_BYTES = 200_000_000
MAX_BUSES = 250_000
MAX_HOMES = 20_000


def find_file(folder: Path, written: str) -> Path | None:
    """The file or folder that a path written on Windows means: either slash, and any letter case."""
    wanted = Path(written.strip().replace("\\", "/"))
    if wanted.as_posix().startswith("//"):
        return None  # Even looking at a network share would contact another machine.
    found = Path(wanted.anchor) if wanted.anchor else folder
    try:
        for part in wanted.parts[bool(wanted.anchor) :]:
            if (found / part).exists():
                found = found / part
            else:
                found = min(entry for entry in found.iterdir() if entry.name.lower() == part.lower())
    except (OSError, ValueError):
        return None
    return found


def check_count(count: int, most: int, what: str, path: Path) -> None:
    if count > most:
        raise InputError(
            f"the feeder has more than the limit of {most:,} {what}",
            file=path,
            fix="export one substation at a time",
        )


def check_size(path: Path) -> None:
    if path.is_file():
        check_count(path.stat().st_size, MAX_FEEDER_BYTES, "bytes in one file", path)
