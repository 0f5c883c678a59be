"""Reading 3MF: the archive, its model files, what slicers note beside them, and the build."""
