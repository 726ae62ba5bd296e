from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes text files into the working folder, which is new. `link_csv` is link.csv."""
    monkeypatch.chdir(tmp_path)

    def run(**files):
        for name, text in files.items():
            Path(".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")

    return run
