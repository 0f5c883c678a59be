"""The one editable surface, its guarded edits, and their scheduler. Internal."""
