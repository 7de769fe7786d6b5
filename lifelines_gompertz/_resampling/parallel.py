"""Running work in chunks through joblib, with results that do not depend on the workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

from .._distribution.arguments import as_generator
from .._progress import SECONDS_BEFORE_BAR, has_console
from .._typing import Array, Seed

Result = TypeVar("Result")
#: Makes a number of replicates.
Work: TypeAlias = Callable[[int, np.random.Generator], Result]

_ROWS_PER_CHUNK, _LARGEST_CHUNK = 100_000, 250


def run(
    tasks: Sequence[Callable[[], Result]], sizes: Sequence[int], n_jobs: int | None, progress: bool, title: str
) -> list[Result]:
    """The results in order. ``sizes`` counts the fits in each task, for the progress bar."""
    results = []
    is_shown = progress and has_console()
    with tqdm(total=sum(sizes), desc=title, unit="fit", delay=SECONDS_BEFORE_BAR, disable=not is_shown) as bar:
        for result, size in zip(_results(tasks, n_jobs), sizes, strict=True):
            results.append(result)
            bar.update(size)
    return results


def _results(tasks: Sequence[Callable[[], Result]], n_jobs: int | None) -> Iterator[Result]:
    if effective_n_jobs(n_jobs) == 1:
        yield from (task() for task in tasks)
    elif get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator")(delayed(task)() for task in tasks)
    else:
        # Such a backend returns nothing until all is done, so progress is shown a few rounds at a time.
        with Parallel(n_jobs) as parallel:
            step = 4 * effective_n_jobs(n_jobs)
            for start in range(0, len(tasks), step):
                yield from parallel(delayed(task)() for task in tasks[start : start + step])


def joined(chunks: Sequence[Sequence[Array]]) -> list[Array]:
    """Each array of the chunks, with a row for every replicate."""
    return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]


def replicate(
    jobs: Sequence[tuple[Work[Result], float]], count: int, rng: Seed, n_jobs: int | None, progress: bool, title: str
) -> list[list[Result]]:
    """Make ``count`` replicates of each job, given as ``(work(count, rng), rows per replicate)``.

    Chunks and their seeds follow from the jobs alone. Returns each job's list of chunks.
    """
    entropy = as_generator(rng).integers(2**32, size=4).tolist()
    tasks, sizes, owners = [], [], []
    for owner, (work, rows) in enumerate(jobs):
        chunk = int(np.clip(_ROWS_PER_CHUNK // rows, 1, _LARGEST_CHUNK))
        for start in range(0, count, chunk):
            sizes.append(min(chunk, count - start))
            tasks.append(partial(work, sizes[-1], np.random.default_rng([*entropy, owner, start])))
            owners.append(owner)
    chunks: list[list[Result]] = [[] for _ in jobs]
    for owner, result in zip(owners, run(tasks, sizes, n_jobs, progress, title), strict=True):
        chunks[owner].append(result)
    return chunks
