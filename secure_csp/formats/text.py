"""The one place where bytes from a file become text."""

import codecs
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from secure_csp.errors import InputError, InputWarning

MAX_FILE_BYTES = 32 << 20
STANDARD_INPUT = "-"

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@contextmanager
def errors_at(file: str | None = None, line: int | None = None) -> Iterator[None]:
    """Give this place to the input errors that have none yet."""
    try:
        yield
    except InputError as error:
        error.file, error.line = error.file or file, error.line or line
        raise


def display_name(path: str | os.PathLike[str]) -> str:
    return "<stdin>" if path == STANDARD_INPUT else os.fspath(path)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, with all line ends as \\n."""
    name = display_name(path)
    with errors_at(name):
        try:
            if path == STANDARD_INPUT:
                data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
            else:
                with open(path, "rb") as file:
                    data = file.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or "not a valid path"
            raise InputError(f"cannot read the file ({reason})", "Check the path and its permissions.") from None
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"the file is larger than {MAX_FILE_BYTES >> 20} MiB", "Write tables as expressions.")
        text = _decode(data, name).replace("\r\n", "\n").replace("\r", "\n")
        return text.lstrip("\ufeff").removesuffix("\x1a")  # a second mark, and the end-of-file sign of DOS


def _decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:  # our formats all start with an ASCII character
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding is None and 0 in data:
        raise InputError("this is not a text file", "Unpack it if it is compressed, and save it as UTF-8.")
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    legacy = data.decode("cp1252", errors="replace")
    is_partly_utf8 = not data.decode("utf-8", errors="ignore").isascii()
    if encoding or is_partly_utf8 or "\ufffd" in legacy:
        raise InputError("this line is in an unknown encoding, or damaged", "Save the file as UTF-8.", line=line)
    message = f"{name}:{line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8."
    warnings.warn(message, InputWarning, stacklevel=2)
    return legacy
