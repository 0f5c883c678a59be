"""Compiling and caching kernels; threads, child processes, progress and limits. Internal."""
