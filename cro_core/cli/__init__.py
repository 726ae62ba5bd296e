"""The host of the command line, and what a plugin's commands print with."""

from cro_core.cli.host import main
from cro_core.cli.terminal import AsJson, note, progress_bar, say, show_tables

__all__ = ["AsJson", "main", "note", "progress_bar", "say", "show_tables"]
