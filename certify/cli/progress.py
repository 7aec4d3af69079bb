"""The progress bar, on standard error and only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from certify.checking import Progress

_PARTS = 1_000_000  # never all are done: rich would stop the clock, and more work may follow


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
        progress.TextColumn("left:"),
        progress.TimeRemainingColumn(),
        speed_estimate_period=3600,  # steps may be minutes apart
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task("working", total=None)

    def advance(stage: str, share: float) -> None:
        done, shown = min(round(share * _PARTS), _PARTS - 1), bar.tasks[0]
        if stage != shown.description or done < shown.completed:
            # Steps that were taken up, and earlier stages, say nothing about the speed.
            bar.reset(task, description=stage, total=_PARTS, completed=done)
        else:
            bar.update(task, completed=done)

    with bar:
        yield advance
