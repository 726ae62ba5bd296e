"""A function or a problem in a user's file, named as `my_model.py:objective`."""

import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType

from cro_core.support.errors import InputError, suggest
from cro_core.support.reading import require_file

_SETTINGS = ("bounds", "space", "constraints", "maximize", "n_obj")


def names_script(spec: str) -> bool:
    return bool(re.fullmatch(r"[^=]*\.py(:\w*)?", spec.strip(), re.IGNORECASE))


def _run(file: Path) -> ModuleType:
    """Under its own name if that is free, so that workers can import it."""
    name, known = file.stem, sys.modules.get(file.stem)
    if str(file.parent) not in sys.path:
        sys.path.insert(0, str(file.parent))  # As for any script: it may import its neighbours.
    is_free = name.isidentifier() and (known is None or getattr(known, "__file__", "") == str(file))
    spec = importlib.util.spec_from_file_location(name if is_free else "cro_script", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[spec.name]
        raise InputError(
            f"{file} could not be loaded ({type(error).__name__}: {error}). Mend it, and put "
            'what only a script should do under `if __name__ == "__main__":`.'
        ) from error
    if not is_free:
        del sys.modules[spec.name]  # Its code then travels with its functions.
    return module


def load_script(spec: str) -> tuple[object, dict[str, object]]:
    """The thing named, and the settings of a function that the file has beside it."""
    path, _, name = spec.strip().rpartition(":")
    if not path.lower().endswith(".py") or not name:
        raise InputError(f"Name the function too, as in {spec.rstrip(':')}:objective.")
    members = vars(_run(require_file(path).resolve()))
    if name not in members:
        known = (key for key, value in members.items() if callable(value) and key[0] != "_")
        raise InputError(f"{path} has no '{name}'. {suggest(name, known)}")
    return members[name], {key: members[key] for key in _SETTINGS if key in members}
