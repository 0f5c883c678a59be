"""The space that a lever needs to swing and lift."""

import pyvista as pv

import wrapbench as wb

lever = pv.Box((0, 1, -0.05, 0.05, -0.05, 0.05))
poses = [
    pv.Transform().matrix,
    pv.Transform().rotate_z(90).matrix,
    pv.Transform().rotate_z(90).translate(0, 0, 0.5).matrix,
]
envelope = wb.swept_volume(lever, poses, alpha="4%")
print(wb.check(envelope, encloses=lever))
