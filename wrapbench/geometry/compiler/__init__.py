"""Numba's compiler, cut down to what kernels need. It is imported only when the cache lacks one."""
