"""Closing cracks and missing strips."""
