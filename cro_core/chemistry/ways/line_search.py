"""Choosing a step's length, by parabolas through the values tried."""

import math

# A slope costs an evaluation for each variable, and a length only one. So it goes on while another
# length promises this share of what has been gained.
_WORTHWHILE = 0.02
_MOST_TRIALS = 10
_MOST_SHRINKING, _LEAST_SHRINKING, _MOST_GROWTH = 0.03, 0.5, 10.0


def _lowest(start: float, value: float, slope: float, bend: float) -> tuple[float, float]:
    """Of the parabola with this value and slope at `start`."""
    if not bend > 0:
        return math.inf, -math.inf
    return start - slope / (2 * bend), value - slope * slope / (4 * bend)


class LineSearch:
    """From a `value` that falls at the rate `fall`. Unless it `is_exact`, any gain will do."""

    def __init__(self, value: float, fall: float, longest: float, is_exact: bool) -> None:
        self._fall, self._longest, self._is_exact = fall, longest, is_exact
        self._first, self._rises = value, {0.0: 0.0}

    @property
    def best(self) -> float:
        """The best length so far; 0 if none gained."""
        return min(self._rises, key=self._rises.__getitem__)

    def after(self, length: float, value: float) -> float | None:
        """Note a length's value, and return the next to try, if any."""
        rises = self._rises
        rises[length] = value - self._first if math.isfinite(value) else math.inf
        lengths, best = sorted(rises), self.best
        if len(lengths) > _MOST_TRIALS or (best and not self._is_exact):
            return None
        place = lengths.index(best)
        if place == 0 or len(lengths) == 2:
            near = lengths[1]
            aim, lowest = _lowest(0, 0, -self._fall, (rises[near] / near + self._fall) / near)
            if place == 0:
                return min(max(aim, _MOST_SHRINKING * near), _LEAST_SHRINKING * near)
        else:
            a, b, c = lengths[min(place, len(lengths) - 2) - 1 :][:3]
            left, right = (rises[b] - rises[a]) / (b - a), (rises[c] - rises[b]) / (c - b)
            bend = (right - left) / (c - a)
            if bend == math.inf:
                return None
            aim, lowest = _lowest(b, rises[b], left + bend * (b - a), bend)
        aim = min(aim, _MOST_GROWTH * best, self._longest)
        is_worthwhile = rises[best] - lowest > _WORTHWHILE * -rises[best]
        return aim if is_worthwhile and aim > 0 and aim not in rises else None
