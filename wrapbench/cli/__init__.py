"""The `wrapbench` command. Internal."""
