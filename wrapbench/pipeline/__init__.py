"""The public operations, between PolyData and arrays. Import them from `wrapbench`."""
