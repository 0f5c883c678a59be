"""The VTK algorithms. Import them from `wrapbench`."""
