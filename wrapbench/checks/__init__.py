"""Exact tests of a whole mesh: validity, enclosure, and rounding to float32. Internal."""
