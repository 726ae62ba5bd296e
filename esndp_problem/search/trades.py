"""Designs that trade many projects at once, by their estimated value for money.

One solved design has estimates for all projects, so a move need not stop at one. But estimates hold
only nearby: a move spends or trades a share of the budget, which shrinks as the run goes on.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.search.choices import Choices

_CANDIDATES = 40  # More gained nothing, and each costs time in the screen.
_SPENT_AT_ONCE = 0.4  # Of the budget, while it is unspent. More builds roads that share one saving.
_SPLURGE_SHARE = 0.4  # Of candidates, those that afford the best new project, however dear it is.
# Up to this share of the budget is freed at first, and half as much after so many evaluations.
_FIRST_TRADE, _HALVED_AFTER = 0.4, 20
_BOLD_SHARE = 0.15  # Of moves, those as large as the first. Only they reach a whole other corridor.
_MOST_BLUR = 2  # In doubts. Without any, all candidates would be the same.
_FILLING_PASSES = 3  # Each finds cheaper projects for the money that the last one left.


class Outlook(NamedTuple):
    """By variable, around one design."""

    gain: Floats
    loss: Floats
    doubt: Floats  # How wrong they are likely to be.
    hinted: Integers  # The variables that have estimates.


def _filled(taken: Flags, is_wanted: Flags, price: Floats, room: Floats) -> Flags:
    """In each row, take what is wanted from the front while there is room."""
    for _ in range(_FILLING_PASSES):
        fits = is_wanted & ~taken & (price <= room)
        fits &= np.cumsum(price * fits, axis=1) <= room
        taken, room = taken | fits, room - (price * fits).sum(axis=1, keepdims=True)
    return taken


def trades(
    choices: Choices, x: np.ndarray, outlook: Outlook, evaluations: int, rng: Generator
) -> np.ndarray:
    """Rows of variables. Each frees the poorest share of the budget, and spends it again."""
    funds, built, hinted, each = choices.funds, np.flatnonzero(x), outlook.hinted, (_CANDIDATES, 1)
    addable = hinted[(x[hinted] < choices.most[hinted]) & (choices.price[hinted] <= funds)]
    item, value = np.append(built, addable), np.append(outlook.loss[built], outlook.gain[addable])
    if not len(item):
        return x[None]
    blur = outlook.doubt[item] * _MOST_BLUR * rng.random(each)
    ratio = (value + blur * rng.standard_normal(blur.shape)) / choices.ranking_price[item]
    order = np.argsort(-ratio, axis=1)
    price, is_built = choices.price[item][order], order < len(built)
    paid = price * is_built

    shrunk = 1 if rng.random() < _BOLD_SHARE else 1 + evaluations / _HALVED_AFTER
    share = _FIRST_TRADE / shrunk * rng.random()
    typical = choices.price[built].sum() / max(len(built), 1)
    freed = np.maximum(funds * share, typical * rng.exponential(1, each))
    is_splurging, left = rng.random(each) < _SPLURGE_SHARE, choices.left(x)
    foremost = np.take_along_axis(price, is_built.argmin(axis=1)[:, None], axis=1) * is_splurging
    freed = np.maximum(freed, foremost - left)
    kept = is_built & (np.cumsum(paid[:, ::-1], axis=1)[:, ::-1] - paid >= freed)
    fresh = np.minimum(left, np.maximum(_SPENT_AT_ONCE * funds, foremost))
    room = fresh + (paid * ~kept).sum(axis=1, keepdims=True)
    chosen = np.empty_like(kept)
    is_wanted = np.take_along_axis(ratio, order, axis=1) > 0
    np.put_along_axis(chosen, order, _filled(kept, is_wanted, price, room), axis=1)

    designs = np.tile(x.astype(np.int8), each)
    designs[:, built] -= ~chosen[:, : len(built)]
    designs[:, addable] += chosen[:, len(built) :]
    for own, rivals in choices.rivals.items():
        designs[np.ix_(designs[:, own] > x[own], rivals)] = 0
    return designs.astype(x.dtype)
