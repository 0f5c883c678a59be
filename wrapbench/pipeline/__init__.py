"""Between PolyData and arrays: the functions, filters and accessor. Import from `wrapbench`."""
