"""Users' files as bytes and as text, however they were encoded."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from os import PathLike
from pathlib import Path

from cosim.errors import InputError
from cosim.notices import Notice, Notices

MAX_FILE_BYTES = 1_000_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Byte by byte, so that a UTF-8 file edited once in an older program keeps both kinds of accent.
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_SAVE_AS_UTF8 = "save it as UTF-8 text (in Excel, 'CSV UTF-8')"


def system_path(path: str | PathLike[str]) -> Path:
    """The path as the system can open it. In the C locale Python cannot encode accents, which are UTF-8 on disk."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return Path(os.fsdecode(os.fspath(path).encode("utf-8", "surrogateescape")))
    return Path(path)


def as_text(name: str) -> str:
    """A file's name with the accents that the C locale could not decode."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The whole file, or an `InputError` if it is missing, unreadable or too large."""
    with opened(path) as file:
        if (size := system_path(path).stat().st_size) > max_bytes:
            raise InputError(
                f"the file is {size / 1e6:,.0f} MB, and the limit is {max_bytes / 1e6:,.0f} MB.",
                file=path,
                fix="keep only the part that the study needs, or split it into several files",
            )
        return file.read()


@contextmanager
def opened(path: Path) -> Iterator[BufferedReader]:
    """The file's bytes, or an `InputError` if it is missing or unreadable."""
    path = system_path(path)
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file.", file=path, fix="name a file inside it")
        if not path.is_file():
            raise InputError("there is no such file.", file=path, fix="check the path and its spelling")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(
            f"the file cannot be opened ({error.strerror}).",
            file=path,
            fix="close any program that has it open, and check that you may read it",
        ) from error


def read_text(path: Path, notices: Notices | None = None, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text: see `decode_text`."""
    return decode_text(read_bytes(path, max_bytes), path, notices)


def decode_text(data: bytes, path: Path, notices: Notices | None = None) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with no byte-order mark and lines ending in \\n."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"the {encoding.upper()} text is damaged or cut short.", file=path, fix=_SAVE_AS_UTF8
            ) from error
        text = (
            data.removeprefix(codecs.BOM_UTF8).decode("utf-8", errors="surrogateescape").translate(_AS_CP1252)
        )
        if notices is not None:
            notices.add(
                Notice(
                    "windows-1252",
                    "assumption",
                    "{file} is not UTF-8, so it was read as Windows-1252 (Western European). If names look wrong,"
                    " {fix}.",
                    file=path.name,
                    fix=_SAVE_AS_UTF8,
                )
            )
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file: it holds binary data.", file=path, fix=_SAVE_AS_UTF8)
    # Files that were joined end to end have a mark at each join.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 20:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
