"""Run benchmarks, and print their tables as Markdown."""

import argparse
import os
from pathlib import Path

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def main():
    from comparisons.report.formats import to_markdown
    from tests.benchmarks import peers, quality, speed
    from tests.support import DATA

    os.environ.setdefault("CRO_DATA_DIR", str(DATA / "tntp"))
    parts = {part.__name__: part for part in (*speed.PARTS, *peers.PARTS, *quality.PARTS)}
    groups = {"speed": speed.PARTS, "peers": peers.PARTS, "quality": quality.PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=[*groups, *parts])
    parser.add_argument("--out", type=Path, default=Path("build"), help="keeps quality runs")
    arguments = parser.parse_args()
    for name in arguments.parts:
        for part in groups.get(name) or [parts[name]]:
            table = part(arguments.out) if part in quality.PARTS else part()
            print(to_markdown(table), flush=True)


if __name__ == "__main__":
    main()
