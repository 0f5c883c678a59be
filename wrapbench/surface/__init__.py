"""Topology, checks, sanitizing and simplifying of triangle meshes. Internal."""
