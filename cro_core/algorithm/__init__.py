"""The pymoo side: CRO, budgets and `solve`."""
