"""The commands that compare and tune algorithms."""
