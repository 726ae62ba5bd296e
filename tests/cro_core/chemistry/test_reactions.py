"""Each branch of the paper's four pseudo-codes by hand, and the energy laws for any input."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from cro_core.chemistry.reactions import (
    Molecule,
    Structure,
    collide,
    decompose,
    hit_wall,
    synthesise,
)


class Scripted:
    def __init__(self, *draws):
        self.draws = list(draws)

    def random(self):
        return self.draws.pop(0)


def structure(potential):
    return Structure(None, potential, potential=potential)


def molecule(potential, kinetic):
    return Molecule(structure(potential), kinetic)


def test_wall_keeps_a_share_and_loses_the_rest():
    changed, lost = hit_wall(molecule(10, 4), structure(12), kept=0.75)
    assert (changed.structure.potential, changed.kinetic, lost) == (12, 1.5, 0.5)


def test_wall_accepts_exactly_enough_energy_and_no_less():
    assert hit_wall(molecule(10, 4), structure(14), kept=1)[0].kinetic == 0
    assert hit_wall(molecule(10, 4), structure(14.001), kept=1) is None


def test_decomposition_on_own_energy_leaves_the_buffer():
    first, second, buffer = decompose(
        molecule(10, 12), structure(6), structure(8), 5, Scripted(0.25)
    )
    assert (first.kinetic, second.kinetic, buffer) == (2, 6, 5)


def test_decomposition_draws_on_the_buffer():
    # 10 + 2 - 6 - 8 + 18 = 16; the first gets 16 / 4, and the second (16 - 4) / 8.
    draws = Scripted(0.5, 0.5, 0.25, 0.5)
    first, second, buffer = decompose(molecule(10, 2), structure(6), structure(8), 18, draws)
    assert (first.kinetic, second.kinetic, buffer) == (4, 1.5, 10.5)


def test_decomposition_fails_if_the_buffer_is_short():
    assert decompose(molecule(10, 2), structure(6), structure(8), 1.9, Scripted()) is None


def test_collision_pools_energy():
    pair = collide(molecule(10, 1), molecule(20, 9), (structure(15), structure(21)), Scripted(0.75))
    assert [product.kinetic for product in pair] == [3, 1]
    assert collide(molecule(10, 1), molecule(20, 4), (structure(15), structure(21)), None) is None


def test_synthesis_keeps_all_the_energy():
    assert synthesise(molecule(10, 1), molecule(20, 2), structure(25)).kinetic == 8
    assert synthesise(molecule(10, 1), molecule(20, 2), structure(34)) is None


potentials, energies = st.floats(-1e6, 1e6), st.floats(0, 1e6)
molecules, structures = st.builds(molecule, potentials, energies), st.builds(structure, potentials)


@given(molecules, molecules, structures, structures, energies, st.floats(0, 1), st.integers(0, 99))
def test_reactions_conserve_energy_and_leave_none_negative(a, b, x, y, buffer, kept, seed):
    rng = np.random.default_rng(seed)
    fused = synthesise(a, b, x)
    for before, needed, outcome in [
        (a.energy, x.potential, hit_wall(a, x, kept)),
        (a.energy + buffer, x.potential + y.potential, decompose(a, x, y, buffer, rng)),
        (a.energy + b.energy, x.potential + y.potential, collide(a, b, (x, y), rng)),
        (a.energy + b.energy, x.potential, fused and [fused]),
    ]:
        if outcome is None:
            assert before < needed + 1e-6
            continue
        free = [part.kinetic if isinstance(part, Molecule) else part for part in outcome]
        assert min(free) >= 0
        assert needed + sum(free) == pytest.approx(before, abs=1e-6)
