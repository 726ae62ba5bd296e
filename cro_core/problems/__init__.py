"""Plain functions as pymoo problems."""
