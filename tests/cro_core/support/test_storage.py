import csv
import os

import numpy as np
import pandas as pd
import pytest

from cro_core import InputError, get_algorithm, get_problem
from cro_core.plugins.fingerprints import fingerprint
from cro_core.support.errors import require_extra
from cro_core.support.storage import exclusive, to_json, write_atomically, write_csv
from tests.support import Recorded


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomically(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_never_becomes_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", pd.DataFrame({"=a": ["+b", " @c", "-2+3", "-7", -1.5, "Straße"]}))
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells == ["'=a", "'+b", "' @c", "'-2+3", "-7", "-1.5", "Straße"]


def test_json_is_strict():
    assert (
        to_json({"a": np.array([1.0, np.inf]), "b": np.bool_(True)})
        == '{"a": [1.0, null], "b": true}'
    )


def test_a_folder_serves_one_run_at_a_time(tmp_path):
    with exclusive(tmp_path), pytest.raises(InputError, match="Another run"), exclusive(tmp_path):
        pass


def test_a_missing_extra_names_its_command():
    with pytest.raises(InputError, match=r'pip install "cro-framework\[omx\]"'):
        require_extra("not_installed_anywhere", "omx", "Reading")


def test_an_algorithms_fingerprint_is_its_settings_alone():
    names = ["cro", "cro:pop_size=3", "cro-paper", "cro-2010", "ga", "ga:pop_size=4", "random"]
    assert len({fingerprint(get_algorithm(name)) for name in names}) == len(names)
    changed = get_algorithm("ga")
    changed._a_later_internal = 1
    assert fingerprint(changed) == fingerprint(get_algorithm("ga"))


def test_fingerprints_follow_data_and_users_code():
    def power(exponent):
        return Recorded(lambda x: x**exponent)

    assert fingerprint(get_problem("qap")) == fingerprint(get_problem("qap"))
    assert fingerprint(power(2)) == fingerprint(power(2))
    different = [
        power(2),
        power(3),
        Recorded(lambda x: -x),
        get_problem("qap"),
        get_problem("qap:seed=1"),
    ]
    assert len(set(map(fingerprint, different))) == 5


@pytest.mark.parametrize(
    "definition",
    [
        "import pandas\nTABLE = pandas.DataFrame({'a': [N]})\ndef f(x): return TABLE",
        "import types\nBOX = types.SimpleNamespace(a=N)\ndef f(x): return BOX.a",
        "import functools\n@functools.cache\ndef g(): return N\ndef f(x): return g()",
        "import types\nm = types.ModuleType('mine')\nm.g = lambda: N\ndef f(x): return m.g()",
        "class C:\n    @property\n    def p(self): return N\nf = C()",
    ],
)
def test_fingerprints_see_what_a_function_uses(definition):
    def digest(number):
        scope = {"__name__": "script"}
        exec(
            definition.replace("=N", f"={number}")
            .replace(" N", f" {number}")
            .replace("[N", f"[{number}"),
            scope,
        )
        return fingerprint(Recorded(scope["f"]))

    assert digest(1) == digest(1) != digest(2)


def test_a_folder_that_cannot_be_locked_is_named(tmp_path):
    (tmp_path / ".lock").mkdir()
    with pytest.raises(InputError, match="cannot be locked"), exclusive(tmp_path):
        pass
