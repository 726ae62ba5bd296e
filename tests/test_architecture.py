"""Imports point one way."""

import ast
import importlib

import pytest

from tests.support import ROOT

OURS = {"cro_core", "esndp_problem", "comparisons", "cro_classics"}
# The first folder that holds a file decides which of our modules it may import.
ALLOWED = {
    "cro_core": ["cro_core"],
    "esndp_problem/equilibrium": [
        "esndp_problem.equilibrium",
        "cro_core.support.errors",
        "cro_core.support.validation",
    ],
    "esndp_problem": ["esndp_problem", "cro_core"],
    "comparisons/paper": ["comparisons", "cro_core", "esndp_problem"],
    "comparisons": ["comparisons", "cro_core"],
    "plugins": ["cro_classics", "cro_core"],
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("folder", ALLOWED)
def test_directions(folder):
    for file in (ROOT / folder).rglob("*.py"):
        allowed = next(ALLOWED[name] for name in ALLOWED if file.is_relative_to(ROOT / name))
        ours = [module for module in imports(file) if module.partition(".")[0] in OURS]
        assert [module for module in ours if not module.startswith(tuple(allowed))] == [], file


def test_reactions_know_no_pymoo():
    modules = {module for file in ROOT.glob("cro_core/chemistry/*.py") for module in imports(file)}
    assert not [module for module in modules if module.startswith("pymoo")]
    assert not (ROOT / "plugins" / "__init__.py").exists()


@pytest.mark.parametrize("name", sorted(OURS))
def test_the_public_names_exist(name):
    package = importlib.import_module(name)
    assert all(
        getattr(package, public).__doc__ for public in package.__all__ if public != "hookimpl"
    )
