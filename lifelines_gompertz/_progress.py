"""A count of the search's steps, which appears only when a fit takes long."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic

from tqdm import tqdm

#: Shorter work shows nothing.
SECONDS_BEFORE_BAR = 2


@dataclass
class _Counter:
    title: str
    started: float
    steps: int = 0
    bar: tqdm | None = None


_counter: ContextVar[_Counter | None] = ContextVar("counter", default=None)


def has_console() -> bool:
    """A windowed program or a service has no stream to draw on."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


@contextmanager
def showing_progress(title: str, is_shown: bool = True) -> Iterator[None]:
    """Count the steps that are taken inside, in this thread alone. The count is wiped at the end."""
    counter = _Counter(title, monotonic())
    token = _counter.set(counter if is_shown and has_console() else None)
    try:
        yield
    finally:
        _counter.reset(token)
        if counter.bar is not None:
            counter.bar.close()


def count_step() -> None:
    if (counter := _counter.get()) is None:
        return
    counter.steps += 1
    if counter.bar is not None:
        counter.bar.update()
    elif monotonic() - counter.started > SECONDS_BEFORE_BAR:
        counter.bar = tqdm(desc=counter.title, unit=" steps", initial=counter.steps, leave=False)
