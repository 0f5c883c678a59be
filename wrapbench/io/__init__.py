"""Reading and writing mesh files. Internal: use `wrapbench.read` and `wrapbench.write`."""
