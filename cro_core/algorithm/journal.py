"""A run's folder. `evaluations.jsonl` has a line for each evaluation, written as it ends.

The first line says what the problem is. A line with a `leg` marks where a run went on under other
settings, and so could not repeat the steps that it had taken.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cro_core.support.errors import CROWarning, InputError
from cro_core.support.storage import PathLike, parse_versioned, spelt_out, to_json, write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_FILE = "evaluations.jsonl"
_WORTH_SYNCING = 0.1  # Seconds. A quicker evaluation is cheaper to repeat after a power cut.
_COLUMNS = ("f", "feasible", "seconds", "error")


class Entry(NamedTuple):
    """One evaluation, in the user's terms and sign."""

    x: Sequence[object] | Mapping[str, object]
    numbers: list[float]  # Exactly what `x` is: each choice as its place among the options.
    f: float | list[float]
    g: list[float]
    h: list[float]
    feasible: bool
    seconds: float
    error: str | None


def _line(entry: Entry) -> str:
    numbers = {name: spelt_out(getattr(entry, name)) for name in "fgh"}
    return to_json(entry._asdict() | numbers)


def _entry(stored: dict[str, Any]) -> Entry:
    fields = stored | {
        key: np.array(stored[key], np.float64).tolist() for key in ("numbers", *"fgh")
    }
    return Entry(**fields)


def _read(file: Path) -> Iterator[dict[str, Any] | Entry]:
    """A last line with no end was being written when the run was killed."""
    header, *lines = file.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    yield parse_versioned(header, file, FORMAT)
    for number, line in enumerate(lines, 2):
        try:
            if line.strip():
                yield stored if "leg" in (stored := json.loads(line)) else _entry(stored)
        except (ValueError, KeyError, TypeError):
            if number <= len(lines):
                raise InputError(f"{file}, line {number} is damaged. Delete it.") from None


class Journal:
    """`earlier` are the entries of earlier legs, and `again` those that this one will repeat."""

    def __init__(
        self, folder: Path, problem: Mapping[str, object], leg: Mapping[str, object] | None
    ) -> None:
        """With no `leg`, the run cannot repeat its steps."""
        self._file, header = folder / _FILE, json.loads(to_json({"format": FORMAT, **problem}))
        stored, *lines = _read(self._file) if self._file.exists() else [header]
        assert isinstance(stored, dict)
        keys = [key for key in {**header, **stored} if key not in ("format", "code")]
        if changed := [key for key in keys if stored.get(key) != header.get(key)]:
            raise InputError(
                f"{folder} holds the evaluations of a problem that differs in its {changed[0]}, "
                "and results are never mixed. Use a new folder."
            )
        self.earlier, self.again, last = list[Entry](), list[Entry](), None
        for line in lines:
            if isinstance(line, Entry):
                self.again.append(line)
            else:
                self.earlier, self.again, last = self.earlier + self.again, [], line["leg"]
        if stored.get("code") != header["code"] and (self.earlier or self.again):
            message = f"The code has changed since {self._file} was written, and its values are "
            warnings.warn(
                message + "used. If they no longer hold, use a new folder.", CROWarning, 2
            )
        if leg is None or last != json.loads(to_json(leg)):
            self.earlier, self.again = self.earlier + self.again, []
            lines.append({"leg": leg})
        texts = (_line(own) if isinstance(own, Entry) else to_json(own) for own in (header, *lines))
        write_atomically(self._file, "".join(text + "\n" for text in texts))

    def add(self, entry: Entry) -> None:
        try:
            with self._file.open("a", encoding="utf-8", newline="\n") as file:
                file.write(_line(entry) + "\n")
                if entry.seconds > _WORTH_SYNCING:
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write {self._file}: {error.strerror}. Free some space."
            ) from error


def as_table(entries: Sequence[Entry]) -> "pd.DataFrame":
    import pandas as pd

    def row(entry: Entry) -> dict[str, object]:
        x = entry.x if isinstance(entry.x, Mapping) else {f"x{k}": v for k, v in enumerate(entry.x)}
        own = {name: getattr(entry, name) for name in _COLUMNS}
        if isinstance(entry.f, list):
            own = {f"f{k}": value for k, value in enumerate(own.pop("f"))} | own
        own |= {f"{name}{k}": v for name in "gh" for k, v in enumerate(getattr(entry, name))}
        return {f"x.{name}" if name in own else name: value for name, value in x.items()} | own

    return pd.DataFrame(list(map(row, entries)), columns=None if entries else list(_COLUMNS))


def load_history(folder: PathLike) -> "pd.DataFrame":
    """The `history` of the run that `solve(out=folder)` made, even while it goes on."""
    if not (file := Path(folder, _FILE)).is_file():
        raise InputError(f"{folder} holds no {_FILE}. Name a folder that `solve` wrote.")
    return as_table([line for line in _read(file) if isinstance(line, Entry)])
