"""A one-line progress bar that needs no other package."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_WIDTH = 30
_SECONDS_BETWEEN_DRAWS = 0.1


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Gives a function to call before each of `total` runs. The bar is wiped at the end."""
    done, line, due = 0, "", monotonic()

    def advance() -> None:
        nonlocal done, line, due
        if shown and monotonic() >= due:
            line = f"[{'#' * (_WIDTH * done // total):<{_WIDTH}}] {done}/{total} runs"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            due = monotonic() + _SECONDS_BETWEEN_DRAWS
        done += 1

    try:
        yield advance
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
