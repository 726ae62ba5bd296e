"""The scenarios that ship with the package."""

from pathlib import Path

from cro_core import InputError
from cro_core.support import PathLike, prepare_folder, suggest

_FOLDER = Path(__file__).parent / "scenarios"

DEFAULT_SCENARIO = "example-town"
# Each example's scenario file, and the tables that it names.
EXAMPLES = {
    DEFAULT_SCENARIO: "scenario.toml links.csv nodes.csv trips.csv projects.csv",
    "example-town-today": "today.toml links.csv nodes.csv trips.csv trucks.csv turns.csv "
    "measures.csv",
}
SCENARIOS = {name: _FOLDER / "town" / files.split()[0] for name, files in EXAMPLES.items()}
SCENARIOS |= {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def init_example(folder: PathLike, name: str = DEFAULT_SCENARIO) -> Path:
    """Copy an example town to `folder`, never over a file, and return its scenario file.

    Args:
        name: "example-town" has the paper's model, and "example-town-today" the current one.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. {suggest(name, EXAMPLES)}")
    _, *tables = EXAMPLES[name].split()
    originals = {"scenario.toml": SCENARIOS[name]} | {t: _FOLDER / "town" / t for t in tables}
    if taken := [file for file in originals if (Path(folder) / file).exists()]:
        raise InputError(
            f"{folder} already holds {', '.join(taken)}, so nothing was written. Use another."
        )
    target = prepare_folder(folder)
    for file, original in originals.items():
        with (target / file).open("xb") as copy:
            copy.write(original.read_bytes())
    return target / "scenario.toml"
