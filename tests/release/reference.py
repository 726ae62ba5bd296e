"""The manual's reference, from the docstrings. Renew it: `python -m tests.release.reference`."""

import inspect
import re
import textwrap

from tests.release.surface import offering_packages, public_members
from tests.support import ROOT

PAGE = ROOT / "docs" / "api.md"
OPENING = """# Python reference

Look up any public name here: its arguments, and what it gives. These names keep working in later
releases. The page is made from the docstrings, which `help()` shows too.
"""


def _call(name, function):
    """Without types, and with only plain defaults: each Python writes others differently."""
    words = []
    for own in inspect.signature(function).parameters.values():
        if own.name in ("self", "cls") or own.name.startswith("_"):
            continue
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        if own.kind is own.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        is_plain = isinstance(own.default, int | float | str | tuple | None)
        default = "" if own.default is own.empty else f"={own.default!r}" if is_plain else "=..."
        words.append(stars + own.name + default)
    return f"`{name}({', '.join(words)})`"


def _paragraph(text):
    title, _, body = text.partition(":\n")
    if title == "Example":
        return f"```pycon\n{textwrap.dedent(body)}\n```"
    if title in ("Args", "Attributes"):
        items = re.split(r"\n(?=\S)", textwrap.dedent(body))
        pairs = (" ".join(item.split()).split(": ", 1) for item in items)
        return f"{title.replace('Args', 'Arguments')}:\n\n" + "\n".join(
            f"- `{a}`: {b}" for a, b in pairs
        )
    return "\n".join(map(str.strip, text.splitlines()))


def _members(cls):
    for name in public_members(cls):
        member = inspect.getattr_static(cls, name, None)
        inner = next(
            (getattr(member, way) for way in ("fget", "func") if hasattr(member, way)), None
        )
        function = getattr(member, "__func__", member)
        if (inner or inspect.isfunction(function)) and (text := (inner or function).__doc__):
            yield f"- {f'`{name}`' if inner else _call(name, function)}: {' '.join(text.split())}"


def _entry(name, thing):
    is_class = inspect.isclass(thing)
    yield f"### {name}"
    made_by = vars(thing).get("__init__") if is_class else thing
    if inspect.isfunction(made_by) and not getattr(thing, "_is_protocol", False):
        yield _call(name, made_by)
    yield from map(_paragraph, inspect.cleandoc(thing.__doc__ or "").split("\n\n"))
    if is_class and (members := list(_members(thing))):
        yield "Members:\n\n" + "\n".join(members)


def reference():
    parts = [OPENING.strip()]
    for package in offering_packages():
        parts += [f"## {package.__name__}", package.__doc__.partition("\n")[0]]
        for name in sorted(package.__all__, key=str.lower):
            thing = getattr(package, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                parts += _entry(name, thing)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
