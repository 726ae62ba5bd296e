"""The layout shows the design: imports point one way, and plugins use only what is on offer."""

import ast
import dataclasses
import graphlib
import inspect
import re
from collections import Counter
from functools import cache

import pytest

from tests.release.surface import offering_packages, public_members
from tests.support import ROOT

# A part may import those before it. The package's own modules, its plugin, come last.
PARTS = {
    "cro_core": "support chemistry problems plugins operators algorithm cli",
    "esndp_problem": "model files equilibrium appraisal search report workflows cli",
    "comparisons": "baselines execution analysis report workflows paper cli",
}
FOLDERS = [*(ROOT / name for name in PARTS), ROOT / "plugins" / "cro_classics"]
FOLDERS += [ROOT / "plugins" / "template" / "cro_partition"]
FILES = {
    ".".join(file.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for folder in FOLDERS
    for file in sorted(folder.rglob("*.py"))
}
OFFERED = {package.__name__: package for package in offering_packages()}


@cache
def nodes(module):
    return list(ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))))


def uses(module):
    """(module, name) for all that it takes from elsewhere: in functions, and for types, too."""
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in PARTS:
            yield node.value.id, node.attr


def home(module, name):
    """The module that defines a name, looking through a package's lazy exports."""
    if f"{module}.{name}" in FILES:
        return f"{module}.{name}"
    stub = FILES[module].with_suffix(".pyi")
    for node in ast.parse(stub.read_text(encoding="utf-8")).body if stub.exists() else ():
        if name in [alias.name for alias in getattr(node, "names", ())]:
            return f"{module}.{node.module}"
    return module


def needs(module):
    return {home(source, name) for source, name in uses(module) if source in FILES} - {module}


def package_of(module):
    return module.partition(".")[0]


def test_there_are_no_circles():
    graphlib.TopologicalSorter({module: needs(module) for module in FILES}).prepare()
    assert "esndp_problem.workflows.designing" in needs("esndp_problem.cli.commands")


@pytest.mark.parametrize("package", PARTS)
def test_a_part_imports_only_earlier_parts(package):
    order = PARTS[package].split()
    folders = {file.parent.name for file in (ROOT / package).glob("*/__init__.py")}
    assert folders == set(order)
    assert len(list((ROOT / package).glob("[!_]*.py"))) == 1

    def place(module):
        part = module.split(".")[1]
        return order.index(part) if part in order else len(order)

    own = {module for module in FILES if module.startswith(f"{package}.")}
    assert [(m, other) for m in own for other in needs(m) & own if place(other) > place(m)] == []


def test_packages_use_each_other_only_through_what_is_offered():
    for module in FILES:
        allowed = {"cro_core", "esndp_problem"} if ".paper" in module else {"cro_core"}
        for source, name in uses(module):
            if source in FILES and package_of(source) != package_of(module):
                assert package_of(source) in allowed, module
                offered = getattr(OFFERED.get(source), "__all__", ())
                assert name in (*offered, None, "__version__"), (module, source, name)


def test_the_lowest_parts_stand_alone():
    chemistry = [source for m in FILES if ".chemistry" in m for source, _ in uses(m)]
    assert not [source for source in chemistry if source.startswith("pymoo")]
    solver = {other for m in FILES if ".equilibrium" in m for other in needs(m)}
    outside = {m for m in solver if m.startswith("esndp_problem") and ".equilibrium" not in m}
    assert outside == {f"esndp_problem.model.{name}" for name in ("arrays", "junctions", "supply")}
    assert not (ROOT / "plugins" / "__init__.py").exists()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_private_members_stay_in_their_module(folder):
    for module in (module for module in FILES if package_of(module) == folder.name):
        defined = {"_asdict", "_fields", "_replace", "_exit"}  # Public, in the standard library.
        for node in nodes(module):
            is_set = isinstance(getattr(node, "ctx", None), ast.Store)
            keys = ("name", "id", "attr") if is_set else ("name",)
            defined |= {getattr(node, key, None) for key in keys}
        borrowed = {
            node.attr
            for node in nodes(module)
            if isinstance(node, ast.Attribute)
            and re.match("_[a-z]", node.attr)
            and ast.unparse(node.value) not in ("self", "super()")
        }
        assert borrowed <= defined, module


def test_each_type_has_a_name_of_its_own():
    names = Counter(
        name
        for file in FILES.values()
        for name in re.findall(
            r"(?m)^(?:class )?([A-Z][a-z]\w*)(?:[:(]| =)", file.read_text("utf-8")
        )
    )
    assert [name for name, count in names.items() if count > 1 and name != "Attributes"] == []


def test_types_that_say_nothing_are_rare():
    source = "".join(file.read_text(encoding="utf-8") for file in FILES.values())
    vague = re.findall(r"\bAny\b|\bcast\(|(?:: |-> |\[|str, |\., )object\b", source)
    assert len(vague) < 0.015 * source.count("\n")


def written_docstring(cls):
    """A dataclass or a named tuple makes one up if it has none, so this reads the source."""
    return ast.get_docstring(ast.parse(inspect.getsource(cls)).body[0]) or ""


def undocumented(cls):
    """Its members that have no docstring, and no entry in that of a class."""
    text = "\n".join(base.__doc__ or "" for base in cls.__mro__)
    entries = re.findall(r"(?m)^ +([\w, ]+): ", text)
    described = {name for entry in entries for name in entry.split(", ")}
    fields = getattr(cls, "_fields", None) or getattr(cls, "__dataclass_fields__", ())
    for name in public_members(cls):
        member = getattr(cls, name, None)
        has_own = name not in fields and (callable(member) or hasattr(member, "__get__"))
        if not (inspect.getdoc(member) if has_own else name in described):
            yield name


@pytest.mark.parametrize("package", OFFERED.values(), ids=OFFERED)
def test_every_public_name_is_documented(package):
    for name in package.__all__:
        item = getattr(package, name)
        if inspect.isclass(item):
            assert written_docstring(item), name
            assert list(undocumented(item)) == [], name
        elif inspect.isfunction(item):
            assert item.__doc__, name
        else:  # Constants and aliases cannot have one.
            assert f"`{name}`" in (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")


@dataclasses.dataclass
class Bare:
    seconds: float = 0.0


def test_that_check_can_fail_for_a_dataclass():
    assert (written_docstring(Bare), list(undocumented(Bare))) == ("", ["seconds"])
