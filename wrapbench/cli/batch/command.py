"""The options of `wrapbench batch`, checked once before any file is touched."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, run
from wrapbench.geometry.progress import Callback

_RESOLVING = ("mode", "keep_cavities")
_SHARED = ("resolve", "binary", "no_check")


@click.command()
@click.argument("in_dir", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out_dir", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many files are done at once. [default: one for each core]",
)
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a file after this long.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["stl", "obj", "ply", "off", "vtp", "vtu", "vtk"], case_sensitive=False),
    default="stl",
    show_default=True,
    help="The format of the results.",
)
@options.wrapping
@click.option("--resolve", is_flag=True, help="Remove self-intersections instead of wrapping.")
@options.resolving
@options.encoding
@options.no_check
@options.as_json
def batch(
    in_dir: Path,
    out_dir: Path,
    jobs: int | None,
    timeout: float | None,
    scheduler: str | None,
    file_format: str,
    as_json: bool,
    **given: Any,
) -> int:
    """Wrap or resolve every mesh below a folder. Exits 1 if any fails.

    OUT_DIR/report.jsonl gets a line for each. A rerun skips what is done with the same options.
    """
    if timeout is not None and not 0 < timeout < math.inf:
        raise click.UsageError(f"--timeout is {timeout:g}; give a positive number of seconds.")
    settings = _settings_of(given)

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.cli.batch.cluster import run_on_cluster
        from wrapbench.cli.batch.local import run_locally
        from wrapbench.cli.batch.running import run_batch

        if not settings["resolve"]:
            _check_wrapping(settings)
        where = run_locally if scheduler is None else partial(run_on_cluster, scheduler)
        execute = partial(where, jobs=jobs, timeout=timeout)
        return run_batch(in_dir, out_dir, f".{file_format}", settings, execute, bar)

    return run(job, as_json)


def _settings_of(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the chosen job, as plain values. An option of the other job is a mistake."""
    context, settings = click.get_current_context(), {}
    for option in context.command.params:
        if (name := option.name or "") not in given:
            continue
        if name in _SHARED or (name in _RESOLVING) == given["resolve"]:
            value = given[name]
            settings[name] = str(value.resolve()) if isinstance(value, Path) else value
        elif context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            relation = "does not go with" if given["resolve"] else "needs"
            raise click.UsageError(f"{option.opts[0]} {relation} --resolve.")
    return settings


def _check_wrapping(settings: dict[str, Any]) -> None:
    """Refuse what would fail for every file."""
    from wrapbench.cli.jobs import recipe_of
    from wrapbench.pipeline.lengths import parse_length, whole_number

    own = {name: value for name, value in settings.items() if name not in _SHARED}
    recipe = recipe_of(**{**own, "poses": own["poses"] and Path(own["poses"])})
    lengths = {
        "alpha": recipe.alpha,
        "offset": recipe.offset,
        "simplify": own["simplify_tolerance"],
    }
    for name, length in lengths.items():
        if length is not None:
            parse_length(length, f"--{name}")
    for name, count, least in (
        ("--faces", recipe.simplify_faces, 1),
        ("--max-faces", recipe.max_faces, 1),
        ("--max-iterations", recipe.max_iterations, 0),
    ):
        if count is not None:
            whole_number(count, name, least)
