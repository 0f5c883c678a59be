"""`wrapbench wrap` and `wrapbench demo`."""

from pathlib import Path
from typing import Any

import click

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.lengths import describe
from wrapbench.pipeline.settings import WrapRequest


@click.command()
@options.inputs
@options.output("Where to save the wrap. The suffix gives the format.")
@options.of(WrapRequest)
@click.option(
    "--cells", type=options.FILE, metavar="FILE", help="Also save the labelled cells (.vtu)."
)
@options.encoding
@options.no_check
@options.as_json
def wrap(inputs: tuple[Path, ...], output: Path, as_json: bool, **given: Any) -> int:
    """Wrap meshes in a valid solid that strictly encloses them.

    Several inputs are wrapped as one scene, and their file names become patches.
    """

    def job(bar: Callback | None) -> Outcome:
        check_outputs([output, given["cells"]], [*inputs, given["poses"]])
        return _wrapped(inputs, output, given, bar)

    return run(job, as_json)


@click.command()
@options.output("Where to save the wrap. [default: wrapbench-demo/wrap.stl]", required=False)
@options.of(WrapRequest)
@options.no_check
@options.as_json
def demo(output: Path | None, as_json: bool, **given: Any) -> int:
    """Wrap a built-in broken assembly, and check the result."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench import check, sample_mesh, write

        sample, target, saved = sample_mesh(), output, ""
        if target is None:
            target = Path("wrapbench-demo", "wrap.stl")
            target.parent.mkdir(exist_ok=True)
            write(sample, target.with_name("sample.stl"))
            saved = f" Saved to {target.with_name('sample.stl')}."
        check_outputs([target], [given["poses"]])
        data, text = _wrapped(sample, target, given, bar)
        lines = [f"The sample is a motor and pump with gaps, a hole and crossing parts.{saved}"]
        if not given["no_check"]:
            lines += [
                f"  {title}: {verdict}" for title, verdict in check(sample).rows() if not verdict
            ]
        return Outcome(data, "\n".join([*lines, "", text, "", "`wrapbench view` shows it all."]))

    return run(job, as_json)


def _wrapped(source: Any, output: Path, given: dict[str, Any], bar: Callback | None) -> Outcome:
    from wrapbench.pipeline.warming import compiling_alongside, rehearsals_for

    with compiling_alongside(rehearsals_for("wrap", given)):
        from wrapbench.io.units import symbol
        from wrapbench.pipeline.jobs import wrap_to_file
        from wrapbench.pipeline.wrap_steps.notes import describe_caps

        data, report = wrap_to_file(source, output, given, bar)
    diagonal, unit = data["input_diagonal"], symbol(data["units"])
    alpha, offset = (describe(data[name], diagonal, unit) for name in ("alpha", "offset"))
    lines = [
        f"Wrapped {data['input_cells']:,} cells in {data['seconds']:.2f} s: {data['method']} "
        f"method, alpha {alpha}, offset {offset}.",
        f"Saved {data['faces']:,} faces to {output}.",
        *describe_caps(data),
        *(f"Note: {note}" for note in data["notes"]),
    ]
    return Outcome(data, "\n".join(lines if report is None else [*lines, str(report)]))
