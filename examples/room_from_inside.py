"""The air in a furnished room whose wall has a hole: find the leak, then fill the room."""

import pyvista as pv

import wrapbench as wb

walls = pv.Box((0, 5, 0, 4, 0, 3), level=9)
room = pv.MultiBlock({"walls": walls.remove_cells([44]), "table": pv.Box((1, 3, 1, 2, 0, 0.8))})
seed = (4, 3, 2)

leak = wb.find_leak(room, seed, alpha=0.2)
print("The way out is narrowest at", leak.field_data["NarrowestPoint"][0])
air = wb.alpha_wrap(room, seeds=[seed], alpha=leak.field_data["SealingAlphaDelaunay"][0])
print(wb.check(air, avoids=room))
