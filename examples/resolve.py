"""Keep the original surface, and remove only what is wrong with it."""

import pyvista as pv

import wrapbench as wb

parts = pv.MultiBlock([pv.Cube(), pv.Cube(center=(0.5, 0, 0)), pv.Sphere(center=(0, 0, 0.6))])
print(wb.find_self_intersections(parts))
solid = wb.resolve_self_intersections(wb.sanitize(parts))
print(wb.check(solid))
