"""Writing a first scenario for a planner's own files."""

import os
import textwrap
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import tomlkit

from cro_core import CROWarning, InputError
from cro_core.support import PathLike, prepare_folder, write_atomically
from esndp_problem.files import downloads
from esndp_problem.files.guessing import Guess, guess_settings
from esndp_problem.files.scenario_file import load_scenario
from esndp_problem.files.tables.grids import is_path
from esndp_problem.model.candidates import candidates
from esndp_problem.model.network import Network
from esndp_problem.model.reach import UnreachableError
from esndp_problem.model.scenario import Scenario
from esndp_problem.model.sections import validate
from esndp_problem.model.settings import FORMAT, NetworkSettings, ProjectSettings
from esndp_problem.model.summary import summarise_network

_FILE_KEYS = ("links", "trips", "nodes", "turns", "file")
# A budget buys this share of all projects, or so many typical ones: a plan that can be read.
_BUDGET_SHARE, _MOST_BOUGHT = 0.02, 15
_CORRIDORS = """\
kind = "corridors"  # a lane more each way, between junctions
price_per_lane_km = 2_000_000  # GUESS; or by road type, as { motorway = 5e6, other = 2e6 }"""
_LANES = 'kind = "add-lane"  # on any link, priced as minutes x added capacity x unit_price'
_OPEN_QUESTIONS = {"Capacity": "capacity_per", "Centroids": "centroids"}

_TEMPLATE = """\
# Check each line that is marked GUESS, then run: cro design scenario.toml --out report
#
# The files were understood like this:
{understood}
format = {format}
{name}

[network]  # paths are relative to this file
{network}

[projects]
{offer}
budget = {budget}  # GUESS: a small share of all these projects
# For projects of your own: kind = "table" and file = "projects.csv"

[costs]
model = "current"  # CO2, air quality and noise, at prices of 2023 in US dollars
hours_per_year = 1500  # GUESS: how many hours a year have this traffic
# With prices in money, an [appraisal] builds only what repays.
"""


def _path_from(folder: Path, source: object) -> str:
    if not is_path(source):
        raise InputError("A scenario file can name only files. Save the table, and give its path.")
    if str(source).startswith(downloads.PREFIX):
        return str(source)
    path = Path(source).expanduser()
    path = path.parent.resolve() / path.name if path.name != ".." else path.resolve()
    is_near = path.parts[:2] == folder.resolve().parts[:2]  # They share more than the root.
    return Path(os.path.relpath(path, folder.resolve()) if is_near else path).as_posix()


def _as_written(key: str, value: object, folder: Path) -> object:
    """A value for TOML, with its paths relative to the folder, and its tables on one line."""
    if key in _FILE_KEYS:
        return _path_from(folder, value)
    if isinstance(value, list):
        return [_as_written("", part, folder) for part in value]
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({name: _as_written(name, part, folder) for name, part in value.items()})
        return table
    return value


def _line(key: str, value: object) -> str:
    items = tomlkit.array()
    items.append(value)
    return f"{key} = {items[0].as_string()}"


def _loaded(keys: Mapping[str, object], guesses: dict[str, Guess]) -> Scenario:
    def load() -> Scenario:
        network = {**keys, **{key: guess.value for key, guess in guesses.items()}}
        projects = {"kind": "add-lane", "budget": 0}
        return load_scenario({"format": FORMAT, "network": network, "projects": projects})

    try:
        return load()
    except UnreachableError:
        guesses["drop_unreachable"] = Guess(True, "some trips have no route; a warning says why")
        return load()


def _budget(network: Network, offer: str) -> int:
    prices = candidates(network, ProjectSettings(**tomllib.loads(offer), budget=0), False).price
    typical = float(np.median(prices))
    wanted = max(min(_BUDGET_SHARE * prices.sum(), _MOST_BOUGHT * typical), typical, 1.0)
    step = 10 ** max(int(np.log10(wanted)) - 1, 0)
    return int(np.ceil(wanted / step) * step)


def _comment(line: str) -> str:
    topic = line.partition(":")[0]
    is_guess = topic in _OPEN_QUESTIONS and f"set {_OPEN_QUESTIONS[topic]}" in line
    words = " ".join(("GUESS " * is_guess + line).split())
    return textwrap.fill(words, 100, initial_indent="#   ", subsequent_indent="#     ")


def init_scenario(folder: PathLike, links: PathLike, trips: PathLike, **options: object) -> Path:
    """Write `scenario.toml` for a network and its trips, never over a file, and return its path.

    What the files leave open, such as their units, is guessed and marked with GUESS.

    Args:
        **options: Any key of a scenario's [network] section. These are kept as they are.
    """
    folder, file = Path(folder), Path(folder, "scenario.toml")
    if file.exists():
        raise InputError(
            f"{folder} already holds {file.name}, so nothing was written. Use another."
        )
    settings = validate(NetworkSettings, {"links": links, "trips": trips, **options}, "init")
    keys = settings.model_dump(exclude_unset=True, exclude_none=True)
    lines = [_line(key, _as_written(key, value, folder)) for key, value in keys.items()]
    with warnings.catch_warnings(action="ignore", category=CROWarning):
        guesses = guess_settings(keys)
        scenario = _loaded(keys, guesses)
    lines += [f"{_line(key, own.value)}  # GUESS: {own.reason}" for key, own in guesses.items()]
    if "demand" not in keys:
        lines.append("demand = 1  # GUESS: the trips are for one hour; for a day's, try 0.1")
    has_lengths = (scenario.network.km[scenario.projects.widenings.link] > 0).any()
    offer = _CORRIDORS if has_lengths else _LANES
    text = _TEMPLATE.format(
        understood="\n".join(map(_comment, summarise_network(scenario.network, scenario.demand))),
        format=FORMAT,
        name=_line("name", folder.resolve().name),
        network="\n".join(lines),
        offer=offer,
        budget=f"{_budget(scenario.network, offer):_}",
    )
    prepare_folder(folder)
    write_atomically(file, text)
    load_scenario(file)  # Its warnings are those that the user will meet.
    return file
