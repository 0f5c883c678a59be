"""Two compilers for kernels: Numba's own in `plain`, and a tuned one that starts at `passes`."""
