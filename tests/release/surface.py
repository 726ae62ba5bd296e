"""Everything that a program can lean on, as lines of text that a later release must still give.

To record a release, run `python -m tests.release.surface tests/samples/release-VERSION`.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import sys
import tempfile
import typing
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import pydantic
import typer
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

import comparisons
import cro_core
import esndp_problem
from cro_core.cli.host import main

SCENARIO = Path(__file__).parents[1] / "samples" / "scenario-1"
PACKAGES = ("cro_core", "esndp_problem", "comparisons", "cro_classics")
SEEDED_ALGORITHMS = ("cro-paper", "cro-2010", "ga")
SEEDED_PROBLEMS = (
    "knapsack:items=40",
    "tsp:cities=12",
    "qap:size=9",
    "rastrigin:n_var=6,shift=1",
    "g7",
    "btpe:scenario=example-town",
)


def offering_packages():
    """The packages, and those of their folders, that list names in `__all__`."""
    for name in PACKAGES:
        yield (package := importlib.import_module(name))
        for file in sorted(Path(package.__file__).parent.glob("*/__init__.py")):
            if hasattr(inner := importlib.import_module(f"{name}.{file.parent.name}"), "__all__"):
                yield inner


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in PACKAGES


def public_members(cls):
    """The names that our own classes give to `cls`, inherited ones included."""
    names = {name for base in filter(_is_ours, cls.__mro__) for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def _arguments(label, function):
    """How it can be called. A new required argument changes the last line."""
    required = []
    for place, (name, given) in enumerate(inspect.signature(function).parameters.items()):
        if name.startswith("_") or name == "self":
            continue
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"{label}({given.kind.description})"
            continue
        if given.kind is not given.KEYWORD_ONLY:
            yield f"{label}(position {place} is {name})"
        if given.kind is not given.POSITIONAL_ONLY:
            yield f"{label}({name}=)"
        if given.default is given.empty:
            required.append(name)
        else:
            yield f"{label}({name} defaults to {given.default!r})"
    yield f"{label} requires {required}"


def _names():
    for package in offering_packages():
        for name in package.__all__:
            label, item = f"{package.__name__}.{name}", getattr(package, name)
            yield label
            if inspect.isclass(item) and issubclass(item, Exception):
                bases = (base for base in item.__mro__[1:] if issubclass(base, Exception))
                yield from (f"{label} is a {base.__name__}" for base in bases)
            elif inspect.isclass(item) or inspect.isfunction(item):
                yield from _arguments(label, item)
            for member in public_members(item) if inspect.isclass(item) else ():
                yield f"{label}.{member}"
                own = getattr(item, member, None)
                if inspect.isfunction(own) or inspect.ismethod(own):
                    yield from _arguments(f"{label}.{member}", own)


def _attributes():
    """Members that only an instance has."""
    built = [cro_core.CRO(), comparisons.GA(), comparisons.Annealing(), comparisons.Exhaustive()]
    built += [comparisons.RandomSearch(), esndp_problem.RoadDesign(SCENARIO)]
    built += [comparisons.compare("sphere", "random", seeds=1, evaluations=5, workers=1)]
    built += map(cro_core.get_problem, ("knapsack", "qap", "tsp", "sphere:shift=1"))
    inherited = vars(Algorithm()) | vars(Problem())
    for item in built:
        own = (name for name in vars(item) if name[0] != "_" and name not in inherited)
        yield from (f"{type(item).__name__}().{name}" for name in own)
    for variant in (cro_core.CRO.paper, cro_core.CRO.original):  # They take these as **options.
        settings = vars(variant().settings).items()
        yield from (f"CRO.{variant.__name__}({k} defaults to {v!r})" for k, v in settings)


def _plugins():
    for point in entry_points(group="cro_framework"):
        if not (point.dist and point.dist.name == "cro-framework"):
            continue
        yield f"entry point {point.module}"
        for hook in ("cro_problems", "cro_algorithms"):
            for name, offer in getattr(point.load(), hook, dict)().items():
                yield from _arguments(f"{hook} {name}", getattr(offer, "factory", offer))
        for name, function in getattr(point.load(), "cro_commands", dict)().items():
            app = typer.Typer(add_completion=False)
            app.command(name)(function)
            yield from _flags(f"cro {name}", typer.main.get_command(app).params)
    yield from (f"scenario {name}" for name in cro_core.catalogue()["scenarios"])


def _flags(command, parameters):
    for place, given in enumerate(parameters):
        if given.param_type_name == "argument":
            yield f"{command} argument {place} is {given.name}"
        else:
            value = "" if given.is_flag else " VALUE"
            yield from (f"{command} {flag}{value}" for flag in given.opts)
    yield f"{command} requires {[given.name for given in parameters if given.required]}"


def _keys(label, section):
    for name, field in section.model_fields.items():
        yield f"{label}{name}"
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel):
                yield from _keys(f"{label}{name}.", kind)


def _fields(label, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{label}.{key}"
            yield from _fields(f"{label}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _fields(f"{label}[]", item)


def _outputs(folder):
    """The fields of what the commands print and write."""
    links, trips = SCENARIO / "links.csv", SCENARIO / "trips.csv"
    small = ["--seeds", 2, "--evaluations", 120, "--workers", 1]
    reading = ["--length-unit", "km", "--speed-unit", "km/h", "--time-unit", "min"]
    reading += ["--column", "capacity=CAP_AM", "--trip-column", "trips=cars"]
    commands = {
        "list": [],
        "solve": ["knapsack", "--evaluations", 200],
        "design": [SCENARIO, "--out", folder / "design"],
        "evaluate": [SCENARIO],
        "assign": [links, trips, *reading, "--flows", folder / "assign" / "flows.csv"],
        "pareto": [SCENARIO, "--out", folder / "pareto"],
        "compare": ["knapsack", *small, "--out", folder / "compare"],
        "tune": ["knapsack", "--algorithm", "ga:pop_size=10", *small, "--out", folder / "tune"],
    }
    for name, words in commands.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([name, *map(str, words), "--json"])
        yield from _fields(f"cro {name} --json ", json.loads(printed.getvalue()))
    for file in folder.rglob("[!.]*.*"):
        label = "runs/*.json" if file.parent.name == "runs" else file.relative_to(folder).as_posix()
        yield f"file {label}"
        if file.suffix == ".csv":
            header = file.read_text(encoding="utf-8-sig").partition("\n")[0].split(",")
            yield from (f"file {label} column {k} is {title}" for k, title in enumerate(header))
        elif file.suffix.endswith("json") and file.parent.name != "tune":
            yield from _fields(f"file {label} ", json.loads(file.read_bytes()))


def surface():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        settings = type(esndp_problem.load_scenario(SCENARIO).settings)
        parts = _names(), _attributes(), _plugins(), _keys("key ", settings), _outputs(Path(folder))
        return {line for part in parts for line in part}


def seeded_run(algorithm, problem):
    """The best solution, and the path to it."""
    found = cro_core.solve(problem, algorithm, evaluations=700, seed=7)
    run = {"f": found.f, "x": found.x.astype(float).tolist()}
    run["improved_at"] = [count for count, _ in found.curve]
    if found.statistics:
        run["accepted"] = [counts.accepted for counts in found.statistics.reactions.values()]
    return run


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (target / "surface.txt").write_text("\n".join(sorted(surface())) + "\n", encoding="utf-8")
    runs = [
        json.dumps({"algorithm": a, "problem": p, "run": seeded_run(a, p)}) + "\n"
        for a in SEEDED_ALGORITHMS
        for p in SEEDED_PROBLEMS
    ]
    (target / "seeded.jsonl").write_text("".join(runs), encoding="utf-8")
