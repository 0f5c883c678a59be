"""Three compilers for kernels: the tuned one of `passes`, `plain` and `public`."""
