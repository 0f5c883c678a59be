"""`wrapbench batch`: one job on every mesh below a folder."""
