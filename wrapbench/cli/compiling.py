"""`wrapbench compile`."""

import time

import click

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, run
from wrapbench.runtime.progress import Callback, Progress


@click.command("compile")
@click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors.")
@options.as_json
def compile_kernels(quiet: bool, as_json: bool) -> int:
    """Compile all kernels now, on all cores, so that no later run waits for the compiler."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.operations.warming import compile_all
        from wrapbench.runtime.caching import require_folder

        start, folder = time.perf_counter(), require_folder()
        count = compile_all(Progress(bar))
        seconds = time.perf_counter() - start
        done = f"Compiled {count} kernel{'s' * (count != 1)} in {seconds:.0f} s."
        return Outcome(
            {"ok": True, "compiled": count, "seconds": seconds, "cache": str(folder)},
            f"{done if count else 'All kernels were compiled already.'} The cache is {folder}.",
        )

    if quiet and not as_json:
        job(None)
        return 0
    return run((lambda _: job(None)) if quiet else job, as_json)
