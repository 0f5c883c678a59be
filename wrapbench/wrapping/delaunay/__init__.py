"""The Delaunay wrap: triangulation, carving and manifold repair. Internal."""
