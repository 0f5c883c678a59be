"""Exact predicates, distances and the bounding-volume tree, on plain arrays. Internal."""
