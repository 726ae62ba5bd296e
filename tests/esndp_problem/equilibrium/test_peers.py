"""Agreement with other programs. They come with the extra `benchmark`."""

import numpy as np
import pytest

from esndp_problem.model.supply import DelayFunction
from tests.benchmarks.features import NETWORKS, against_aequilibrae, against_pytraf
from tests.support import needs_data

pytestmark = [needs_data, pytest.mark.parametrize("name", NETWORKS)]


def test_classes_and_turns_agree_with_pytraf(name):
    pytest.importorskip("pytraf")
    assert against_pytraf(name, 1e-11, seconds=1e-9)[2] < 0.5


@pytest.mark.parametrize("function", [DelayFunction.CONICAL, DelayFunction.AKCELIK])
def test_delay_functions_agree_with_aequilibrae(name, function):
    pytest.importorskip("aequilibrae")
    ours, theirs = against_aequilibrae(name, function, 1e-4)
    assert np.abs(ours - theirs).sum() < 0.02 * ours.sum()
