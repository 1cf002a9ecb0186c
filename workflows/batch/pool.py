"""Works files off in other processes, here or on a cluster."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path

from flashtherm.errors import FlashthermError, InputError
from flashtherm.workflows.batch.job import Job, Row

# Python's pool refuses more on Windows. One limit everywhere is one behaviour to test.
_MOST_WORKERS = 61


def work_off(paths: list[Path], job: Job, workers: int, scheduler: str | None) -> Iterator[Row]:
    """A file that kills its process takes its neighbours along, so those are then tried one by one."""
    if not paths:
        return
    suspects = []
    with _executor(min(workers, len(paths)), scheduler) as executor:
        futures = {executor.submit(job, path): path for path in paths}
        try:
            for future in as_completed(futures):
                error = future.exception()
                if isinstance(error, BrokenExecutor) and len(paths) > 1:
                    suspects.append(futures[future])
                else:
                    yield (
                        Row(file=futures[future].name, stamp="", error=f"its process died: {error}")
                        if error
                        else future.result()
                    )
        finally:
            for future in futures:
                future.cancel()
    suspects.sort(key=paths.index)
    for path in suspects[: workers + 1]:
        yield from work_off([path], job, 1, scheduler)
    yield from work_off(suspects[workers + 1 :], job, workers, scheduler)


@contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        with ProcessPoolExecutor(min(workers, _MOST_WORKERS), multiprocessing.get_context("spawn")) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask; install flashtherm with its extra [cluster]") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FlashthermError(
            f"no Dask scheduler answered at {scheduler} ({error}); check the address"
        ) from None
    with client:
        yield client.get_executor(pure=False)
