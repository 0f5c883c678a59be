"""Reading COLLADA: numbers and references, meshes, controllers, and the scene."""
