"""Reading a text file however it was saved."""

import codecs
import gzip
import itertools
import re
import warnings
import zlib
from pathlib import Path

from cro_core.support.errors import CROWarning, InputError, suggest
from cro_core.support.storage import PathLike

MOST_BYTES = 2 * 1024**3
_CHUNK = 2**24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: PathLike) -> Path:
    """The path of a file that exists and is not too large to read."""
    file = Path(path)
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name a file in it.")
    if not file.is_file():
        nearby = [p.name for p in file.parent.iterdir()] if file.parent.is_dir() else []
        hint = suggest(file.name, nearby)
        raise InputError(f"{file}: no such file. {hint if 'mean' in hint else 'Check the path.'}")
    if file.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{file} is larger than the limit of 2 GB. Check that it is the right file."
        )
    return file


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unpacked(file: Path) -> bytes:
    if not (data := file.read_bytes()).startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(file) as packed:
            data = b"".join(
                itertools.islice(iter(lambda: packed.read(_CHUNK), b""), MOST_BYTES // _CHUNK + 1)
            )
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{file} is a damaged gzip file. Download it again.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{file} unpacks to more than 2 GB. Check that it is the right file.")
    return data


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, gzipped or not, with plain line ends. `encoding` yields to evident Unicode."""
    file = require_file(path)
    try:
        data = _unpacked(file)
        text = _decode(data, file, encoding)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check its rights.") from error
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Use a name such as cp1250.") from None
    except UnicodeError:
        text = "\0"
    text = text.rstrip("\x1a")  # An end-of-file mark that old Windows programs add.
    if re.search(r"[\x00-\x08\x0e-\x1a]", text[:100_000]) or "\0" in text:
        raise InputError(f"{file} is not a text file that can be read. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, file: Path, encoding: str | None) -> str:
    if evident := _evident_encoding(data):
        return data.decode(evident)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            return data.decode(encoding)
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" not in data:
        warnings.warn(
            f"{file}, line {line}: not UTF-8, so it is read as Windows-1252. If names look wrong, "
            "save it as UTF-8, or set `encoding` under [network] in the scenario.",
            CROWarning,
            stacklevel=2,
        )
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
