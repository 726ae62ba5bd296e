import os
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

import cro_core
from cro_core import (
    HasFingerprint,
    HasMoves,
    HasReference,
    HasRepair,
    HasSolutions,
    HasVariables,
    InputError,
    Moves,
    PluginWarning,
    check_problem,
    get_algorithm,
    get_problem,
    hookimpl,
)
from cro_core.plugins.registry import Registry
from cro_core.plugins.specs import parse_spec
from tests.support import CRO, Recorded, bowl

FAULTS = {
    "unimportable": "raise ImportError('no such library')",
    "raises": "@hookimpl\ndef cro_problems():\n    raise RuntimeError('boom')",
    "misspelt": "@hookimpl\ndef cro_problem():\n    return {}",
    "arguments": "@hookimpl\ndef cro_problems(surplus):\n    return {}",
    "shapeless": "@hookimpl\ndef cro_problems():\n    return ['a']",
    "thief": "@hookimpl\ndef cro_problems():\n    return {'btpe': print}",
    "command": "def odd(x: int | str): ...\n@hookimpl\ndef cro_commands():\n    return {'o': odd}",
}


def test_broken_plugins_are_named_and_the_rest_work(tmp_path):
    sound = "@hookimpl\ndef cro_commands():\n    return {'hello': lambda: print('hi')}"
    sources = FAULTS | {"sound": sound}
    for name, source in sources.items():
        (tmp_path / f"plug_{name}.py").write_text(f"from cro_core import hookimpl\n{source}\n")
    info = tmp_path / "plugs-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugs\nVersion: 1\n")
    points = "".join(f"plug_{name} = plug_{name}\n" for name in sources)
    (info / "entry_points.txt").write_text(f"[cro_framework]\n{points}")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([*CRO, "hello"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "hi\n")
    assert [name for name in sources if f"plug_{name}" in done.stderr] == list(FAULTS)
    assert "Did you mean 'cro_problems'" in done.stderr


@pytest.mark.usefixtures("fresh_registry")
def test_registration_from_a_script(cro):
    def noisy(n_var: int = 2, label: str = ""):
        print("chatter", repr(label))
        return Recorded(bowl, n_var)

    cro_core.register_problem("mine", noisy)
    cro_core.register_algorithm("tiny", lambda: cro_core.CRO(pop_size=1))
    done = cro(
        "solve", "mine:n_var=3,label=007", "--algorithm", "tiny", "--evaluations", 50, "--json"
    )
    assert len(done.json["x"]) == 3
    assert "chatter '007'" in done.err


class Wrapper:
    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        return getattr(self.inner, name)


def test_a_problem_fulfils_a_protocol_by_having_its_member():
    every = [HasFingerprint, HasMoves, HasReference, HasRepair, HasSolutions, HasVariables]
    expected = {"btpe": every, "g1": [], "tsp": [HasFingerprint, HasMoves, HasVariables]}
    for name, protocols in expected.items():
        for problem in (get_problem(name), Wrapper(get_problem(name))):
            assert [protocol for protocol in every if isinstance(problem, protocol)] == protocols

    class Declared(HasRepair):
        pass

    assert not isinstance(get_problem("knapsack"), Declared)


def test_specs():
    written = r"btpe:scenario=C:\my town\a.toml, objective=time,noise,pop-size=2"
    options = {"scenario": r"C:\my town\a.toml", "objective": "time,noise", "pop_size": "2"}
    assert parse_spec(written) == ("btpe", options)
    assert get_algorithm("cro:pop_size=8").settings.pop_size == 8
    assert get_problem("griewank:n_var=4").n_var == get_problem("pymoo:name=ackley,n_var=4").n_var


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("knapsak", "Did you mean 'knapsack'"),
        ("tsp:city=4", "Did you mean 'cities'"),
        ("tsp:9", "key=value"),
        ("tsp:seed=1,seed=2", "twice"),
        ("tsp:cities=many", "whole number"),
        ("pymoo", "missing"),
        ("zdt1:n_vars=3", "n_vars"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(InputError, match=message):
        get_problem(spec)


@pytest.mark.parametrize("name", ["knapsack", "qap", "tsp", "ackley", "btpe", "g11"])
def test_built_in_problems_pass_the_check(name):
    assert len(check_problem(name)) == 4


def test_the_check_finds_faults():
    problem = Recorded(lambda x: bowl(x) + np.random.random(len(x)))
    problem.cro_moves = lambda: Moves(mutation=lambda x, rng: x + 20)
    with pytest.raises(InputError, match=r"(?s)mutation.*bounds.*values repeat.*one seed"):
        check_problem(problem)


def plugin(function, **options):
    return SimpleNamespace(cro_problems=hookimpl(**options)(function))


def test_pluggys_options_work():
    def renaming():
        return [{name.upper(): own for name, own in answer.items()} for answer in (yield)]

    def adding():
        outcome = yield
        outcome.force_result([*outcome.get_result(), {"added": len}])

    found = Registry()
    found.add(plugin(lambda: {"a": min, "b": min}, trylast=True), "last")
    found.add(plugin(lambda: {"a": max, "c": max}), "plain")
    found.add(plugin(lambda: {"c": abs}, tryfirst=True), "first")
    found.add(SimpleNamespace(cro_later=hookimpl(optionalhook=True)(lambda: 1)), "optional")
    assert found.offers("cro_problems") == {"a": max, "b": min, "c": abs}
    found.add(plugin(renaming, wrapper=True), "new style")
    found.add(plugin(adding, hookwrapper=True), "old style")
    assert found.offers("cro_problems") == {"A": max, "B": min, "C": abs, "added": len}
    found.add(plugin(lambda: (yield) / 0, wrapper=True), "broken")
    with pytest.warns(PluginWarning, match="broken"):
        assert len(found.offers("cro_problems")) == 4
