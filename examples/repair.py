"""A solid to print from the broken sample, and how much of it is the sample's own surface."""

import wrapbench as wb

solid = wb.repair(wb.sample_mesh(), thickness=1.2)  # the fins have none, and must be printable
print(solid.field_data["Report"][0])
for origin in wb.Origin:
    print(f"{origin.name.lower()}: {(solid.cell_data['Origin'] == origin).sum():,} faces")
wb.write(solid, "solid.obj")
print(wb.check("solid.obj"))
