"""Write duct.stl, two open pipes and a ring with cracks between them, and extract its fluid."""

import pyvista as pv

import wrapbench as wb


def pipe(start: float, end: float, radius: float) -> pv.PolyData:
    centre = ((start + end) / 2, 0, 0)
    tube = pv.Cylinder(center=centre, radius=radius, height=end - start, capping=False)
    return tube.triangulate()


# The wide pipe starts 0.3 past the end of the narrow one, with a loose ring between them.
ring = pv.Disc(center=(40.2, 0, 0), inner=9.8, outer=15.5, normal=(1, 0, 0), c_res=60)
duct = pv.MultiBlock({"narrow": pipe(0, 40, 10), "ring": ring, "wide": pipe(40.3, 100, 15)})
wb.write(duct, "duct.stl", one_body=False)

fluid = wb.alpha_wrap(duct, alpha=1.5, seeds=[(20, 0, 0)], gap=35)
print(wb.check(fluid, avoids=duct))
print("Patches:", *fluid.field_data["PatchNames"])
print("Areas of the caps:", fluid.field_data["CapAreas"].round())
