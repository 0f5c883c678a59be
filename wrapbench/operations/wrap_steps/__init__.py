"""What every kind of wrap goes through, from its scene to its notes. Internal."""
