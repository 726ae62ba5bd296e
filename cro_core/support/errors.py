"""The errors and warnings that all packages share."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

_MOST_LISTED = 30


class InputError(ValueError):
    """A file, name or option cannot be used. The message gives the cause and the remedy."""


class OptionError(InputError, TypeError):
    """An option is unknown or missing."""


class CROWarning(UserWarning):
    """Something was assumed, skipped or not achieved, and the work went on."""


class PluginWarning(CROWarning):
    """A plugin, or a part of one, was left out."""


def keep_best(error: BaseException, best: object, value: float | None, evaluations: int) -> None:
    """Let an objective's error carry the best solution so far, as `best` and in a note."""
    start = "The best solution so far"
    notes = [note for note in getattr(error, "__notes__", ()) if not note.startswith(start)]
    worth = "a front" if value is None else f"with the value {value:.10g}"
    note = f"{start}, {worth} after {evaluations:,} evaluations, is `error.best`."
    vars(error).update(best=best, __notes__=[*notes, note])


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = sorted(known)
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    if not choices:
        return "There are none to choose from."
    end = ", ..." if len(choices) > _MOST_LISTED else "."
    return f"Choose from: {', '.join(choices[:_MOST_LISTED])}{end}"


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. Install it with: "
            f'pip install "cro-framework[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error
