"""The commands for roads."""
