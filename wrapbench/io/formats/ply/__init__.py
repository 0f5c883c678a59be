"""PLY: its header, its body in text or binary, and the mesh that they describe."""
