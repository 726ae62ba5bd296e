"""Chemical Reaction Optimization for pymoo, with problems and algorithms as plugins.

The names on offer are listed in `__init__.pyi`. Each is imported on first use, so that
`cro --help` starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.2.0"
