"""Running the tasks on this machine."""

from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

from wrapbench.batch.processes import Pool, Task
from wrapbench.runtime.children import Message
from wrapbench.runtime.progress import thread_count


def run_locally(
    tasks: dict[str, Task], jobs: int | None, timeout: float | None
) -> Generator[tuple[str, Message], None, None]:
    """Each task's key and result, as they finish."""
    cores = thread_count()
    jobs = min(jobs or cores, len(tasks))
    pool, waiting = Pool(max(cores // jobs, 1)), iter(tasks.items())
    running: dict[Future[Message], str] = {}
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                for name, task in islice(waiting, jobs - len(running)):
                    running[threads.submit(pool.run, task, timeout)] = name
                if not running:
                    return
                # Windows delivers Ctrl-C only between waits.
                for future in wait(running, 0.25, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.close()
