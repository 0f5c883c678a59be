"""Detail where it matters: the bolts of the inlet, and a box round the coupling."""

import wrapbench as wb

assembly = wb.sample_mesh()
sizes = [wb.LocalSize("0.6%", patches="inlet"), wb.LocalSize(3, bounds=(0, 25, -25, 25, -25, 25))]
wrap = wb.alpha_wrap(assembly, alpha="3%", sizes=sizes)
print(wb.check(wrap, encloses=assembly))
