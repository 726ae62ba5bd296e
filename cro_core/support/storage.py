"""Writing results so that nothing is lost and users' text stays text."""

import csv
import dataclasses
import io
import json
import math
import os
import re
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from cro_core.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]
_Json: TypeAlias = "dict[str, _Json] | list[_Json] | str | float | None"


def prepare_folder(path: PathLike) -> Path:
    """Make a folder and prove that it can be written to, before any long work."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "a file has that name" if folder.is_file() else error.strerror
        raise InputError(f"Cannot write in {folder}: {cause}. Choose another folder.") from error
    return folder


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock if this process dies."""
    import filelock

    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is using {folder}. Wait, or choose another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"{folder} cannot be locked against other runs: {getattr(error, 'strerror', error)}. "
            "Check the rights of its .lock, or choose a folder on a local disk."
        ) from error
    try:
        yield
    finally:
        lock.release()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file all at once, so that a crash leaves the old one or the new."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Close it if it is open in another "
            "program, or choose another place."
        ) from error
    finally:
        if draft.parent.is_dir():
            draft.unlink(missing_ok=True)


def _plain(value: object) -> _Json:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else str(value)


def spelt_out(numbers: object) -> object:
    """A number or lists of them, with any that JSON lacks as text that `float` reads back."""
    if isinstance(numbers, list):
        return list(map(spelt_out, numbers))
    return str(numbers) if isinstance(numbers, float) and not math.isfinite(numbers) else numbers


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON, in which infinities and NaN are null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def parse_versioned(text: str | bytes, source: PathLike, newest: int) -> dict[str, Any]:
    """Read a stored JSON object whose `format` this release knows."""
    try:
        stored = json.loads(text)
        version = stored["format"]
    except (ValueError, KeyError, TypeError):
        version = None
    if not isinstance(version, int | float) or version < 1 or version % 1:
        raise InputError(
            f"{source} is damaged, or was not written by cro. Restore it, or move it away."
        )
    if version > newest:
        raise InputError(
            f"{source} has format {version}, and this release reads up to {newest}. "
            "Upgrade cro-framework."
        )
    return dict(stored)


def _cell(value: object) -> object:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, str) and re.match(r"\s*[=+@-]|[\t\r]", value):
        return value if re.fullmatch(r"-\d+(\.\d+)?", value) else "'" + value
    return value


def write_csv(path: PathLike, table: "pd.DataFrame") -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, table.columns))
    writer.writerows(map(_cell, row) for row in table.itertuples(index=False))
    text = buffer.getvalue()
    # Excel takes a file with no byte-order mark for the local code page.
    write_atomically(path, text if text.isascii() else "\ufeff" + text)
