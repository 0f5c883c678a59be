"""Wrap in a chain of PyVista filters. The accessor needs no import of wrapbench."""

import pyvista as pv

broken = pv.Sphere().clip(origin=(0.495, 0, 0)) + pv.Cylinder(
    radius=0.2, height=1.5, direction=(0, 1, 0)
)
wrap = broken.wrapbench.alpha_wrap(alpha="5%")
print(wrap.wrapbench.check(encloses=broken))
