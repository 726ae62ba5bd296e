"""A study's folder: `study.json` says what was compared, and `runs/` has a file for each run."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from comparisons.execution.entrants import Entrant
from comparisons.execution.runs import Run, Task
from cro_core import CROWarning, InputError
from cro_core.support import parse_versioned, to_json, write_atomically

FORMAT = 2  # Version 1 has no maximised problems, and no suites.

_Entrants = dict[str, dict[str, Entrant]]  # By kind, and then by label.


def _entrants(tasks: Sequence[Task]) -> _Entrants:
    return {
        "problems": {task.problem.label: task.problem for task in tasks},
        "algorithms": {task.algorithm.label: task.algorithm for task in tasks},
    }


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder, self._file = folder, folder / "study.json"
        self.manifest: dict[str, Any] = {"format": FORMAT, "problems": {}, "algorithms": {}}
        if self._file.exists():
            self.manifest = parse_versioned(self._file.read_bytes(), self._file, FORMAT)
            if not _is_whole(self.manifest):
                raise InputError(f"{self._file} is damaged. Restore it, or use another folder.")
        self.runs = {run.key: run for run in self._read_runs()}

    def admit(self, tasks: Sequence[Task]) -> None:
        """Enter the tasks' problems and algorithms, unless stored results of theirs would differ.

        What has only ever failed may change, so that a fault can be mended in the same folder.
        """
        if not self._file.exists():
            for name in ("runs.csv", "report.html", "runs"):
                if (self._folder / name).exists():
                    raise InputError(
                        f"{self._folder} holds '{name}' but no study. Use a new folder."
                    )
        entrants, budget = _entrants(tasks), tasks[0].evaluations
        outdated = {run.key: difference for run, difference in self._outdated(entrants, budget)}
        for key, difference in outdated.items():
            if not self.runs[key].error:
                raise InputError(
                    f"The study in {self._folder} {difference}, and results are never mixed. "
                    "Use a new folder, or restore what it had."
                )
        for key in outdated:
            self._file_of(self.runs.pop(key)).unlink(missing_ok=True)
        self.manifest |= {"format": FORMAT, "evaluations": budget}
        for kind, labelled in entrants.items():
            for label, entrant in labelled.items():
                entry = {"fingerprint": entrant.fingerprint, "description": entrant.description}
                self.manifest[kind][label] = entry
        write_atomically(self._file, to_json(self.manifest, indent=2))
        (self._folder / "runs").mkdir(exist_ok=True)

    def _outdated(self, entrants: _Entrants, budget: int) -> Iterator[tuple[Run, str]]:
        """The stored runs that were made under other conditions, and how those differ."""
        for run in self.runs.values():
            for kind, label in (("problems", run.problem), ("algorithms", run.algorithm)):
                new, old = entrants[kind].get(label), self.manifest[kind].get(label, {})
                if new and new.fingerprint != old.get("fingerprint"):
                    yield run, f"has '{label}' with other settings, code or input files"
            if (stored := self.manifest["evaluations"]) != budget:
                yield run, f"has runs of {stored:,} evaluations, not {budget:,}"

    def _file_of(self, run: Run) -> Path:
        name = hashlib.sha256(json.dumps(run.key[:2]).encode()).hexdigest()[:16]
        return self._folder / "runs" / f"{name}-{run.seed}.json"

    def save(self, run: Run) -> None:
        write_atomically(self._file_of(run), to_json({"format": FORMAT} | run.to_dict()))

    def _read_runs(self) -> Iterator[Run]:
        for file in sorted(self._folder.glob("runs/*.json")):
            try:
                stored = json.loads(content := file.read_bytes())
                if stored["format"] != FORMAT:
                    parse_versioned(content, file, FORMAT)
                yield Run.from_dict(stored)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError):
                warnings.warn(
                    f"{file} is damaged, so its run is missing.", CROWarning, stacklevel=2
                )


def _is_whole(manifest: dict[str, Any]) -> bool:
    try:
        entries = [*manifest["problems"].values(), *manifest["algorithms"].values()]
        described = all(entry.keys() >= {"fingerprint", "description"} for entry in entries)
        return described and isinstance(manifest["evaluations"], int)
    except (KeyError, AttributeError):
        return False
