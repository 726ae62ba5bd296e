import shutil
import subprocess

import pytest

from comparisons.report.latex import to_latex
from cro_core.support.pages import TextTable

ROWS = [[f"*[a--b]_{k} & 100% $x^2$ ~ #{{}} \\", *["1,234,567.8"] * 9] for k in range(95)]
LARGE = TextTable("Wide & long", ["Name", *["Value"] * 9], ROWS)


def test_a_long_table_is_continued_and_keeps_every_row():
    text = to_latex(LARGE)
    assert (text.count(r"\begin{table}"), text.count("(continued)")) == (3, 2)
    assert all(rf"{{*}}{{[}}a-{{}}-{{}}b]\_{k} \&" in text for k in range(95))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_it_compiles_and_fits_the_page(tmp_path):
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{to_latex(LARGE)}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert not any(fault in done.stdout for fault in ("Overfull", "too large"))
