"""The public operations, and the registry that every front end is made from."""
