import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from cro_core.cli.host import main
from cro_core.plugins.registry import registry
from tests.support import DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def offline(tmp_path_factory):
    """No test may download from the internet, or see the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CRO_DATA_DIR", str(DATA / "tntp"))
        patch.setenv("CRO_DATA_URL", "unreachable://")
        patch.setenv("CRO_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cro(capsys):
    """Runs the command in this process."""

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def fresh_registry():
    registry.cache_clear()
    yield
    registry.cache_clear()


@pytest.fixture
def town(tmp_path):
    """The folder of an editable example town."""
    from esndp_problem import init_example

    return init_example(tmp_path / "town").parent


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no worker waits for it at the end."""
    items.sort(key=lambda item: not item.name.startswith("test_a_wheel_runs"))
