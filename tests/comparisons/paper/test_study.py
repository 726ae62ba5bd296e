import re

import pandas as pd
import pytest
from scipy import stats

from tests.support import needs_data, reference


def rows_of(text, title):
    lines = re.search(rf"### {title}.*\n\n((?:\|.*\n)+)", text)[1].splitlines()
    return [line[2:-2].split(" | ") for line in lines[2:]]


@needs_data
def test_the_papers_tables_follow_from_the_runs(cro, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = ["--seeds", 2, "--anaheim-seeds", 1, "--evaluations", 12, "--workers", 1]
    found = cro("study", "--quick", *counts, "--json").json
    assert (len(found["objectives"]), len(found["comparison"]["summary"])) == (30, 45)
    row = found["objectives"][0]
    assert (row["objective"], row["time"]) == ("time", pytest.approx(row["mean"], rel=1e-5))

    folder = tmp_path / "quick-study"  # Not the full study's, which would then refuse to start.
    assert "Tables 8 and 9" in (folder / "report.html").read_text(encoding="utf-8")
    text = (folder / "paper.md").read_text(encoding="utf-8")
    assert "nan" not in text
    case = next(c for c in reference()["roads"] if c["scenario"] == "sioux-falls-lane")
    name, nothing = f"sioux-falls-lane x{case['demand']:g}", case["designs"][0]["costs"]["total"]
    best = pd.read_csv(folder / "runs.csv").set_index(["algorithm", "problem"]).sort_index()["best"]
    paper, ga = best["cro-paper", name], best["ga", name]
    moments = [f"{value:,.0f}" for value in (ga.min(), ga.mean(), ga.std())]
    assert [name, "ga", "2", *moments] in [row[:6] for row in rows_of(text, "Table 7")]
    t = next(row[3] for row in rows_of(text, "Tables 8") if row[0] == name)
    assert float(t) == pytest.approx(stats.ttest_ind(paper, ga, equal_var=False)[0], rel=0.01)
    saving = next(row[3] for row in rows_of(text, "Each search") if row[0] == name)
    assert float(saving.split()[0]) == pytest.approx(100 - 100 * ga.mean() / nothing, abs=2e-4)
