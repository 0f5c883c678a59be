"""Reading glTF 2: buffers and accessors, meshes, and the scene."""
