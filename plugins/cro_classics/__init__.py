"""Classic test problems: knapsack, quadratic assignment, travelling salesman and functions.

Build them by name, with `cro_core.get_problem`.
"""

__all__: list[str] = []
