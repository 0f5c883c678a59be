"""`mesh.wrapbench`, which PyVista loads through an entry point on first use."""

from typing import Any

import pyvista as pv

import wrapbench


@pv.register_dataset_accessor("wrapbench", pv.MultiBlock)
@pv.register_dataset_accessor("wrapbench", pv.DataSet)
class WrapbenchAccessor:
    """The functions of wrapbench, with this mesh as their first argument."""

    def __init__(self, mesh: pv.DataObject) -> None:
        self._mesh = mesh

    def alpha_wrap(self, **options: Any) -> pv.PolyData:
        """See `wrapbench.alpha_wrap`."""
        return wrapbench.alpha_wrap(self._mesh, **options)

    def wrap_stages(self, **options: Any) -> "wrapbench.WrapStages":
        """See `wrapbench.wrap_stages`."""
        return wrapbench.wrap_stages(self._mesh, **options)

    def find_self_intersections(self, **options: Any) -> "wrapbench.SelfIntersections":
        """See `wrapbench.find_self_intersections`."""
        return wrapbench.find_self_intersections(self._mesh, **options)

    def resolve_self_intersections(self, **options: Any) -> pv.PolyData:
        """See `wrapbench.resolve_self_intersections`."""
        return wrapbench.resolve_self_intersections(self._mesh, **options)

    def repair(self, **options: Any) -> pv.PolyData:
        """See `wrapbench.repair`."""
        return wrapbench.repair(self._mesh, **options)

    def sanitize(self, **options: Any) -> pv.PolyData:
        """See `wrapbench.sanitize`."""
        return wrapbench.sanitize(self._mesh, **options)

    def check(self, **options: Any) -> "wrapbench.CheckReport":
        """See `wrapbench.check`."""
        return wrapbench.check(self._mesh, **options)

    def find_leak(self, inside: Any, **options: Any) -> pv.PolyData | None:
        """See `wrapbench.find_leak`."""
        return wrapbench.find_leak(self._mesh, inside, **options)

    def simplify(self, **options: Any) -> pv.PolyData:
        """See `wrapbench.simplify`."""
        return wrapbench.simplify(self._mesh, **options)

    def swept_volume(self, poses: Any, **options: Any) -> pv.PolyData:
        """See `wrapbench.swept_volume`."""
        return wrapbench.swept_volume(self._mesh, poses, **options)
