"""The pymoo problem, its moves and caches, and the searches made on it."""
