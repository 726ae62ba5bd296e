"""Tables in LaTeX that fit on the page. They need the packages booktabs and graphicx."""

from collections.abc import Sequence

from cro_core.support import TextTable

_MOST_ROWS = 40  # A float cannot break across pages.
_NO_WIDER_THAN_THE_TEXT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"

_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_ESCAPES |= {mark: "\\" + mark for mark in "&%$#_{}"}
_ESCAPES |= {"[": "{[}", "*": "{*}"}  # The end of the row before would take them for its own.


def _escape(text: str) -> str:
    escaped = "".join(_ESCAPES.get(mark, mark) for mark in " ".join(text.split()))
    return escaped.replace("--", "-{}-{}")


def _line(cells: Sequence[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def to_latex(table: TextTable) -> str:
    alignment = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    lines = []
    for first in range(0, len(table.rows), _MOST_ROWS):
        caption = _escape(table.title) + " (continued)" * (first > 0)
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [_NO_WIDER_THAN_THE_TEXT, rf"\begin{{tabular}}{{{alignment}}}"]
        lines += [r"\toprule", _line(table.header), r"\midrule"]
        lines += map(_line, table.rows[first : first + _MOST_ROWS])
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""]
    return "\n".join(lines)
