"""A study's folder: `study.json` says what was compared, and `runs/` has a file for each run."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from comparisons.runs import Run, Task
from cro_core import CROWarning, InputError
from cro_core.storage import parse_versioned, to_json, write_atomically

FORMAT = 1


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder, self._file = folder, folder / "study.json"
        self.manifest: dict[str, Any] = {"format": FORMAT, "problems": {}, "algorithms": {}}
        if self._file.exists():
            self.manifest = parse_versioned(self._file.read_bytes(), self._file, FORMAT)
            if not self.manifest.keys() >= {"problems", "algorithms", "evaluations"}:
                raise InputError(f"{self._file} is damaged. Restore it, or use another folder.")

    def admit(self, tasks: Sequence[Task]) -> None:
        """Enter the tasks' problems and algorithms, unless stored runs of theirs would differ."""
        if not self._file.exists():
            for name in ("runs.csv", "report.html", "runs"):
                if (self._folder / name).exists():
                    raise InputError(
                        f"{self._folder} holds '{name}' but no study. Use a new folder."
                    )
        for task in tasks:
            stored = self.manifest.setdefault("evaluations", task.evaluations)
            if stored != task.evaluations:
                self._refuse(f"has runs of {stored:,} evaluations, not {task.evaluations:,}")
            for kind, entrant in (("problems", task.problem), ("algorithms", task.algorithm)):
                entry = {"fingerprint": entrant.fingerprint, "description": entrant.description}
                known = self.manifest[kind].setdefault(entrant.label, entry)
                if known["fingerprint"] != entrant.fingerprint:
                    self._refuse(f"has '{entrant.label}' with other settings, code or input files")
        write_atomically(self._file, to_json(self.manifest, indent=2))
        (self._folder / "runs").mkdir(exist_ok=True)

    def _refuse(self, difference: str) -> None:
        raise InputError(
            f"The study in {self._folder} {difference}, and results are never mixed. "
            "Use a new folder, or restore what it had."
        )

    def save(self, run: Run) -> None:
        name = hashlib.sha256(json.dumps(run.key[:2]).encode()).hexdigest()[:16]
        file = self._folder / "runs" / f"{name}-{run.seed}.json"
        write_atomically(file, to_json({"format": FORMAT} | run.to_dict()))

    def load(self) -> dict[tuple[str, str, int], Run]:
        runs = []
        for file in sorted(self._folder.glob("runs/*.json")):
            try:
                stored = json.loads(content := file.read_bytes())
                if stored["format"] != FORMAT:
                    parse_versioned(content, file, FORMAT)
                runs.append(Run.from_dict(stored))
            except InputError:
                raise
            except (ValueError, KeyError, TypeError):
                warnings.warn(
                    f"{file} is damaged, so its run is missing.", CROWarning, stacklevel=2
                )
        return {run.key: run for run in runs}
