"""Each class's share of a link's flow, which equilibrium alone leaves open.

The most likely route flows are taken: those of greatest entropy (Rossi, McNeil and Hendrickson,
1989). Under them all who face the same choice split alike. Each link has a penalty, a route's
share falls exponentially with the sum of its penalties, and Newton steps find the penalties that
give every link its equilibrium flow. A link of constant cost has no such flow, and no penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.ties import Ties
from esndp_problem.model.arrays import Flags, Floats

# Of the error allowed: what is aimed at, and the most with which a result is still taken.
_AIM, _USABLE = 0.1, 100
_EMPTY, _PROHIBITIVE = 1e-13, 40.0  # A link with less of the flow starts with this penalty.
_MOST_NEWTON_STEPS, _MOST_CG_STEPS, _MOST_HALVINGS = 50, 300, 25
_CG_REDUCTION = 0.1  # Less needs fewer Newton steps, each of many more passes.
_LONGEST_STEP = 5.0  # Shares are exponential in the penalties, so their slopes soon mislead.
_RIDGE = 1e-10  # Many changes of the penalties change no share. This keeps them small.


class _Fit(NamedTuple):
    """By link."""

    penalty: Floats
    flow: Floats
    scale: Floats  # The flow to reach, which bounds its slope; 0 where there is no penalty.


@leaf
def _load(ties: Ties, fit: _Fit) -> tuple[float, float]:
    """Set shares and flows by the penalties. Returns the dual objective, and the flows' error."""
    tie, meeting, objective = ties.tie, ties.meeting, 0.0
    meeting[0].value = 0.0
    for m in range(1, len(meeting)):  # A value is the logarithm of the weight of all ways there.
        begin, stop, top, total = meeting[m - 1].stop, meeting[m].stop, -np.inf, 0.0
        for t in range(begin, stop):
            tie[t].share = meeting[tie[t].tail].value - fit.penalty[tie[t].link]
            top = max(top, tie[t].share)
        for t in range(begin, stop):
            tie[t].share = 1.0 if tie[t].share == top else math.exp(tie[t].share - top)
            total += tie[t].share
        if total != 1.0:
            top += math.log(total)
            for t in range(begin, stop):
                tie[t].share /= total
        meeting[m].value, meeting[m].through = top, meeting[m].leaving
        objective += top * meeting[m].leaving
    for a in range(len(fit.flow)):
        fit.flow[a] = 0.0
    for t in range(len(tie) - 1, -1, -1):
        flow = tie[t].share * meeting[tie[t].head].through
        meeting[tie[t].tail].through += flow
        fit.flow[tie[t].link] += flow
    error = 0.0
    for a in range(len(fit.flow)):
        if fit.scale[a] > 0.0:
            objective += fit.penalty[a] * fit.scale[a]
            error += abs(fit.flow[a] - fit.scale[a])
    return objective, error


@kernel
def attract(ties: Ties, appeal: Floats, change: Floats, room: Floats) -> None:
    """Set the `change` of flows as penalties fall by `appeal`. Both have a row a class, or one."""
    tie, meeting = ties.tie, ties.meeting
    per_class = len(appeal) > 1, len(change) > 1
    change[:] = 0.0
    for m in range(len(meeting)):
        meeting[m].value = room[m] = 0.0
    for t in range(len(tie)):  # A value is the mean appeal of the ways there.
        own = appeal[tie[t].vehicle_class * per_class[0], tie[t].link]
        meeting[tie[t].head].value += tie[t].share * (meeting[tie[t].tail].value + own)
    for t in range(len(tie) - 1, -1, -1):
        own, head = appeal[tie[t].vehicle_class * per_class[0], tie[t].link], meeting[tie[t].head]
        lead = meeting[tie[t].tail].value + own - head.value
        more = tie[t].share * (room[tie[t].head] + head.through * lead)
        room[tie[t].tail] += more
        change[tie[t].vehicle_class * per_class[1], tie[t].link] += more


@kernel
def appeal_for(ties: Ties, scale: Floats, wanted: Floats, reduction: float) -> Floats:
    """The fall in penalties that changes flows as `wanted`, by conjugate gradients. One row."""
    size, memory, ruled = 0.0, 0.0, np.flatnonzero(scale)
    appeal, direction = np.zeros((1, len(scale))), np.zeros((1, len(scale)))
    product, residual, room = np.empty((1, len(scale))), wanted.copy(), np.empty(len(ties.meeting))
    for a in ruled:
        size += residual[a] ** 2 / scale[a]
    enough = size * reduction**2
    for _ in range(_MOST_CG_STEPS):
        if not size > enough:
            break
        for a in ruled:
            direction[0, a] = residual[a] / scale[a] + memory * direction[0, a]
        attract(ties, direction, product, room)
        curvature = after = 0.0
        for a in ruled:
            product[0, a] += _RIDGE * scale[a] * direction[0, a]
            curvature += product[0, a] * direction[0, a]
        if not curvature > 0.0:
            break
        for a in ruled:
            appeal[0, a] += size / curvature * direction[0, a]
            residual[a] -= size / curvature * product[0, a]
            after += residual[a] ** 2 / scale[a]
        size, memory = after, after / size
    return appeal


@step
def _descend(ties: Ties, fit: _Fit, objective: float, error: float) -> tuple[float, float]:
    """One Newton step, halved until it helps."""
    wanted, scale, before = fit.scale.copy(), fit.scale.copy(), fit.penalty.copy()
    for a in range(len(wanted)):
        wanted[a] -= fit.flow[a]
        scale[a] += fit.flow[a] * (scale[a] > 0.0)
    appeal, length = appeal_for(ties, scale, wanted, _CG_REDUCTION)[0], 1.0
    for a in range(len(appeal)):
        length = min(length, _LONGEST_STEP / abs(appeal[a]))
    lower, smaller = objective, error
    for _ in range(_MOST_HALVINGS):
        for a in range(len(appeal)):
            fit.penalty[a] = before[a] - length * appeal[a]
        lower, smaller = _load(ties, fit)
        if lower < objective or smaller < 0.5 * error:  # Rounding hides the last falls.
            break
        length /= 2
    return lower, smaller


@kernel
def share_out(
    ties: Ties, flow: Floats, is_rising: Flags, allowed: float
) -> tuple[Floats, Floats, bool]:
    """The flows by [class, link] that add up to `flow` on the links whose cost rises with it.

    They may miss it by the share `allowed`. Also returns the `scale` for `appeal_for`, and whether
    such flows were found.
    """
    fit = _Fit(np.zeros(len(flow)), np.empty(len(flow)), np.zeros(len(flow)))
    whole, shared = flow.sum(), ties.settled.copy()
    for t in range(len(ties.tie)):
        a = ties.tie[t].link
        if is_rising[a] and fit.scale[a] == 0.0:
            left = flow[a]
            for own in range(len(shared)):
                left -= shared[own, a]
            fit.scale[a] = max(left, _EMPTY * flow[a], _EMPTY**2 * whole)
            fit.penalty[a] = _PROHIBITIVE * (left <= _EMPTY * whole)
    objective, error = _load(ties, fit)
    for _ in range(_MOST_NEWTON_STEPS):
        if error <= _AIM * allowed * whole:
            break
        objective, error = _descend(ties, fit, objective, error)
    for t in range(len(ties.tie)):
        tie = ties.tie[t]
        shared[tie.vehicle_class, tie.link] += tie.share * max(ties.meeting[tie.head].through, 0.0)
    return shared, fit.scale, error <= _USABLE * allowed * whole
