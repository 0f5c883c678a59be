"""Improving a valid solid by guarded edits. Internal."""
