"""pymoo's own test problems, by name."""

from typing import TYPE_CHECKING

from cro_core.plugins.specs import Option
from cro_core.support.errors import InputError, OptionError

if TYPE_CHECKING:
    from pymoo.core.problem import Problem


def _is_not_found(error: Exception) -> bool:
    return str(error) == "Problem not found."  # pymoo raises a bare Exception.


def is_pymoo_problem(name: str) -> bool:
    from pymoo.problems import get_problem

    try:
        get_problem(name)
    except Exception as error:  # Some need options, but exist.
        return not _is_not_found(error)
    return True


def pymoo_problem(name: str, **options: Option) -> "Problem":
    """Any of pymoo's test problems, as pymoo:name=g1, or by its bare name."""
    from pymoo.problems import get_problem

    try:
        problem: Problem = get_problem(name, **options)
    except Exception as error:
        if _is_not_found(error):
            raise InputError(f"pymoo has no problem '{name}'. See its list of tests.") from None
        raise InputError(f"pymoo could not build '{name}': {error}. Check its options.") from error
    if unused := options.keys() & problem.data.keys():  # That is where pymoo leaves them.
        raise OptionError(f"pymoo's '{name}' has no option '{min(unused)}'. Check its spelling.")
    return problem
