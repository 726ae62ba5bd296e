"""The hooks. `cro` imports this module at every start, so slow imports wait inside functions."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from cro_core import InputError, hookimpl

if TYPE_CHECKING:
    from cro_partition.problem import Partition


def partition(size: int = 30, seed: int = 0) -> "Partition":
    """Split random weights into two teams of equal size (size=, seed=)."""
    import numpy as np

    from cro_partition.problem import Partition

    if not isinstance(size, int) or size < 2 or size % 2:
        raise InputError(f"size is {size}. Use an even number, at least 2.")
    return Partition(np.random.default_rng(seed).integers(1, 1000, size))


@hookimpl
def cro_problems() -> dict[str, Callable[..., "Partition"]]:
    return {"partition": partition}
