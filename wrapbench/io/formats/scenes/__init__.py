"""Formats that hold a tree of placed parts: glTF, 3MF, COLLADA and STEP."""
