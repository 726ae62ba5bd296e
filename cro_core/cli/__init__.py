"""The host of the command line."""

from cro_core.cli.host import main

__all__ = ["main"]
