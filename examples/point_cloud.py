"""A solid round scanned points. Alpha must exceed the gaps between them."""

import numpy as np
import pyvista as pv

import wrapbench as wb

around, through = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 20_000))
radii = 1 + 0.4 * np.cos(through)
cloud = pv.PolyData(
    np.column_stack([radii * np.cos(around), radii * np.sin(around), 0.4 * np.sin(through)])
)
wrap = wb.alpha_wrap(cloud, alpha=0.15, offset=0.01)
print(wb.check(wrap, encloses=cloud))
