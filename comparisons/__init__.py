"""Baselines, and comparisons that can be published: repeated runs, statistics and tuning.

The names on offer are listed in `__init__.pyi`, and each is imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
