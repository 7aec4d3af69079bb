"""The progress bar, on standard error and only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from certify.checking import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A callback that takes the name of a stage and the share of it that is done."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda stage, share: None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task("working", total=None)

    def advance(stage: str, share: float) -> None:
        # Rich stops the clock of a task that is complete, and another stage may follow.
        bar.update(task, description=stage, total=1, completed=min(share, 0.999))

    with bar:
        yield advance
