"""A command for each operation that makes a mesh, and `wrapbench demo`."""

from pathlib import Path
from typing import Any

import click

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.operations.registry import STEPS, Operation
from wrapbench.runtime.progress import Callback


def command_of(operation: Operation) -> click.Command:
    grids = [port.name.lower() for port in operation.ports if port.kind != "vtkPolyData"]

    @click.command(operation.name, help=f"{operation.purpose}\n\n{operation.details}")
    @options.inputs
    @options.output("Where to save the result. The suffix gives the format.")
    @options.own(operation.settings)
    @options.together(*map(options.also_saved, grids))
    @options.frame
    @options.encoding
    @options.together(*[options.no_check] * operation.checked)
    @options.as_json
    def command(inputs: tuple[Path, ...], output: Path, as_json: bool, **given: Any) -> int:
        others = operation.settings.files_among(given)
        check_outputs([output, *(given[name] for name in grids)], [*inputs, *others])
        return run(lambda bar: _done(operation, inputs, output, given, bar), as_json)

    return command


@click.command()
@options.output("Where to save the wrap. [default: wrapbench-demo/wrap.stl]", required=False)
@options.of(STEPS["wrap"].settings)
@options.frame
@options.encoding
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
            write(sample, target.with_name("sample.stl"), one_body=False)
            given["one_body"] = bool(given["one_body"])
            saved = f" Saved to {target.with_name('sample.stl')}."
        check_outputs([target], [given["poses"]])
        data, text = _done(STEPS["wrap"], sample, target, given, bar)
        lines = [f"The sample is a motor and pump with gaps, a hole and crossing parts.{saved}"]
        if not given["no_check"]:
            lines += [
                f"  {title}: {verdict}" for title, verdict in check(sample).rows() if not verdict
            ]
        return Outcome(data, "\n".join([*lines, "", text, "", "`wrapbench view` shows it all."]))

    return run(job, as_json)


def _done(
    operation: Operation, source: Any, output: Path, given: dict[str, Any], bar: Callback | None
) -> Outcome:
    from wrapbench.operations.warming import compiling_alongside, warm_ups_for

    with compiling_alongside(warm_ups_for(operation, given)):
        from wrapbench.operations.jobs import run_to_file

        return Outcome(*run_to_file(operation, source, output, given, bar))
