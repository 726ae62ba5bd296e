"""A regular package, so that no library's stray `tests` package takes its place."""
