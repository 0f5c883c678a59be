"""Finding and resolving self-intersections. Internal."""
