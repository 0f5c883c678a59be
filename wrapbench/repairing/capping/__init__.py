"""Closing holes: single loops, rings, and the sides of a box."""
