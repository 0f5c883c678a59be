"""Widgets that know nothing of the work."""
