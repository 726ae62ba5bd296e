"""Hooks, the registry, and what a problem may add."""
