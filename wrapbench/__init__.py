"""Turn broken geometry into a closed, manifold, intersection-free surface that encloses it.

The public names are those in `__init__.pyi`. Everything in the subpackages is internal.
"""

import lazy_loader

__version__ = "0.2.0"

# Loaded on first use, so that `import wrapbench` costs neither VTK, Numba nor Qt.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
