"""The scenarios that ship with the package."""

from pathlib import Path

from cro_core import InputError
from cro_core.support import PathLike, prepare_folder

_FOLDER = Path(__file__).parent / "scenarios"

DEFAULT_SCENARIO = "example-town"
SCENARIOS = {DEFAULT_SCENARIO: _FOLDER / "town" / "scenario.toml"}
SCENARIOS |= {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def init_example(folder: PathLike) -> Path:
    """Copy the example town to `folder`, never over a file, and return its scenario file."""
    originals = sorted(SCENARIOS[DEFAULT_SCENARIO].parent.glob("*.*"))
    if taken := [file.name for file in originals if (Path(folder) / file.name).exists()]:
        raise InputError(
            f"{folder} already holds {', '.join(taken)}, so nothing was written. Use another."
        )
    target = prepare_folder(folder)
    for original in originals:
        with (target / original.name).open("xb") as copy:
            copy.write(original.read_bytes())
    return target / "scenario.toml"
