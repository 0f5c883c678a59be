"""Cutting one face exactly, and judging its pieces. `arrangement.py` does that for a mesh."""
