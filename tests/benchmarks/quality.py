"""How good the default CRO's answers are. Runs are kept in a folder, so this can be resumed."""

import numpy as np

from comparisons import compare, run_study
from comparisons.report.formats import number
from cro_core import get_problem
from cro_core.support.pages import TextTable
from esndp_problem import RoadDesign
from tests.benchmarks.peers import versus
from tests.support import DATA, dndp, reference


def _sample(comparison, problem, algorithm, seeds=None):
    runs = comparison.runs.query("problem == @problem and algorithm == @algorithm")
    return runs["best"].to_numpy()[:seeds]


def _road_runs(out):
    """For each scenario: its name, its seeds, short runs, and runs with generic moves."""
    for case in reference()["roads"]:
        name = f"{case['scenario']} x{case['demand']:g}"
        seeds = 5 if "anaheim" in name else 10
        problem = {name: RoadDesign(case["scenario"], demand=case["demand"])}
        options = {"seeds": seeds, "evaluations": 1000, "out": out / "short" / name}
        short = compare(problem, ["cro", "annealing"], **options)
        plain = {"cro": "cro:problem_moves=false"}
        yield (
            case,
            name,
            seeds,
            short,
            compare(problem, plain, seeds=seeds // 3, out=out / "generic" / name),
        )


def roads(out):
    study, rows = run_study(seeds=10, objective_seeds=1, out=out / "study").comparison, []
    for case, name, seeds, short, generic in _road_runs(out):
        nothing, best = (design["costs"]["total"] for design in case["designs"][:2])
        columns = [
            (study, "cro"),
            (short, "cro"),
            (generic, "cro"),
            (study, "annealing"),
            (study, "cro-paper"),
        ]
        savings = [nothing - np.median(_sample(found, name, a, seeds)) for found, a in columns]
        cells = [
            f"{s / (nothing - best):.2%}" if best < nothing else f"{s:z,.0f} $" for s in savings
        ]
        tests = [
            versus(*(_sample(found, name, a, seeds) for a in ("cro", "annealing")))
            for found in (study, short)
        ]
        rows.append([name, *cells, " / ".join(tests)])
    header = [
        "Scenario",
        "cro",
        "cro at 1,000",
        "cro, generic moves",
        "annealing",
        "cro-paper",
        "Against annealing, at 20,000 / 1,000",
    ]
    return TextTable("The median saving, as a share of the best known", header, rows)


def new_links(out):
    cases = {f"{case['file'][:-4]}, {case['budget']:g}": case for case in reference()["dndp"]}
    problems = {
        name: RoadDesign(dndp(case["file"], case["budget"])) for name, case in cases.items()
    }
    found, rows = compare(problems, ["cro", "annealing"], evaluations=2000, out=out / "dndp"), []
    for name, case in cases.items():
        samples = [_sample(found, name, algorithm) for algorithm in found.algorithms]
        hits = [str((sample <= case["total_time"] * (1 + 1e-6)).sum()) for sample in samples]
        rows.append(
            [
                name,
                f"{np.median(samples[0]) / case['total_time'] - 1:z.4%}",
                *hits,
                versus(*samples),
            ]
        )
    header = [
        "Instance, budget",
        "Median over best known",
        "cro hits",
        "annealing hits",
        "Against annealing",
    ]
    return TextTable("DNDP, 10 runs of 2,000 evaluations", header, rows)


def _qaplib():
    files = {name: DATA / "qaplib" / f"{name}.dat" for name in ("nug30", "kra30a", "tai30a")}
    return {name: get_problem("qap", file=file) for name, file in files.items()}


def qaplib(out):
    problems = _qaplib()
    found, rows = compare(problems, ["cro", "annealing"], evaluations=150_000, out=out / "qap"), []
    for name in problems:
        samples = [_sample(found, name, algorithm) for algorithm in found.algorithms]
        rows.append(
            [
                name,
                *(f"{np.median(s) / reference()['qap'][name] - 1:.2%}" for s in samples),
                versus(*samples),
            ]
        )
    return TextTable(
        "QAPLIB: the median over the best known",
        ["Instance", "cro", "annealing", "Against annealing"],
        rows,
    )


def _medians(found, title):
    rows = []
    for name in found.problems:
        own, *others = (_sample(found, name, algorithm) for algorithm in found.algorithms)
        cells = [f"{number(np.median(o), 5)}: {versus(own, o)}" for o in others]
        rows.append([name, number(np.median(own), 5), *cells])
    return TextTable(title, ["Problem", *found.algorithms], rows)


def classics(out):
    problems = ["knapsack", "tsp"]
    found = compare(problems, ["cro", "pymoo-ga", "annealing"], out=out / "classics")
    return _medians(found, "Medians, and how cro compares")


PARTS = [classics, qaplib, new_links, roads]
