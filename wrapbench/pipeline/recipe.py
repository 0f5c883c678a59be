"""A wrap with all that the filter and the command can add to it: a motion, and simplification."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from wrapbench.geometry.progress import Progress
from wrapbench.pipeline.lengths import Length
from wrapbench.pipeline.simplifying import goals_of, simplified
from wrapbench.pipeline.sources import Soup
from wrapbench.pipeline.sweeping import swept
from wrapbench.pipeline.wrap_job import WrapJob, Wrapped, WrapSettings


@dataclass(frozen=True)
class Recipe(WrapSettings):
    simplify_tolerance: Length | None = None
    simplify_faces: int | None = None
    poses: ArrayLike | None = None

    def run(self, soup: Soup, progress: Progress) -> Wrapped:
        """The result's `soup` is what the wrap encloses: for a motion, the sampled sweep."""
        simplifying = self.simplify_tolerance is not None or self.simplify_faces is not None
        goals = (
            goals_of(soup, self.simplify_tolerance, self.simplify_faces) if simplifying else None
        )
        share = progress.part(0, 0.3 if goals else 1)
        made = (
            WrapJob(soup, self, share).run()
            if self.poses is None
            else swept(soup, self.poses, self, share)
        )
        if goals is None:
            return made
        return made._replace(wrap=simplified(made.wrap, made.soup, goals, progress.part(0.3, 1)))
