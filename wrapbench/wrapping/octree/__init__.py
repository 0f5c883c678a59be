"""The octree wrap: leaves, flood fill, boundary, projection and leaks. Internal."""
