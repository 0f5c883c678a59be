"""A few hundred faces that still strictly enclose the whole assembly."""

import wrapbench as wb

assembly = wb.sample_mesh()
del assembly.cell_data["PatchId"]  # the borders between patches would be kept, and cost faces
wrap = wb.alpha_wrap(assembly, alpha="4%", offset="0.3%")
proxy = wb.simplify(wrap, encloses=assembly, n_faces=400)
wb.write(proxy, "proxy.stl", one_body=True)
print(wb.check("proxy.stl", encloses=assembly))
