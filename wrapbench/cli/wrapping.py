"""`wrapbench wrap` and `wrapbench demo`."""

from pathlib import Path
from typing import Any

import click

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.geometry.progress import Callback


@click.command()
@options.inputs
@options.output("Where to save the wrap. The suffix gives the format.")
@options.wrapping
@click.option(
    "--cells", type=options.FILE, metavar="FILE", help="Also save the labelled cells (.vtu)."
)
@options.encoding
@options.no_check
@options.as_json
def wrap(
    inputs: tuple[Path, ...],
    output: Path,
    cells: Path | None,
    binary: bool | None,
    no_check: bool,
    as_json: bool,
    **settings: Any,
) -> int:
    """Wrap meshes in a valid solid that strictly encloses them.

    Several inputs are wrapped as one scene, and their file names become patches.
    """

    def job(bar: Callback | None) -> Outcome:
        check_outputs([output, cells], [*inputs, settings["poses"]])
        from wrapbench.cli.jobs import recipe_of, wrap_job
        from wrapbench.cli.warming import check_compiled_alongside

        recipe = recipe_of(**settings)
        with check_compiled_alongside(not no_check):
            return wrap_job(
                inputs, output, recipe, binary=binary, no_check=no_check, cells=cells, progress=bar
            )

    return run(job, as_json)


@click.command()
@options.output("Where to save the wrap. [default: wrapbench-demo/wrap.stl]", required=False)
@options.wrapping
@options.no_check
@options.as_json
def demo(output: Path | None, no_check: bool, as_json: bool, **settings: Any) -> int:
    """Wrap a built-in broken assembly, and check the result."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench import check, sample_mesh, write
        from wrapbench.cli.jobs import recipe_of, wrap_job
        from wrapbench.cli.warming import check_compiled_alongside

        sample, target, saved = sample_mesh(), output, ""
        if target is None:
            target = Path("wrapbench-demo", "wrap.stl")
            target.parent.mkdir(exist_ok=True)
            write(sample, target.with_name("sample.stl"))
            saved = f" Saved to {target.with_name('sample.stl')}."
        check_outputs([target], [settings["poses"]])
        with check_compiled_alongside(not no_check):
            data, text = wrap_job(
                sample, target, recipe_of(**settings), no_check=no_check, progress=bar
            )
        lines = [f"The sample is a motor and pump with gaps, a hole and crossing parts.{saved}"]
        if not no_check:
            lines += [
                f"  {title}: {verdict}" for title, verdict in check(sample).rows() if not verdict
            ]
        return Outcome(data, "\n".join([*lines, "", text, "", "`wrapbench view` shows it all."]))

    return run(job, as_json)
