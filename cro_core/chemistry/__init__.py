"""Molecules, the energy buffer and the four reactions, with no pymoo in sight."""
