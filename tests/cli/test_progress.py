import io
import sys

from rich import progress

from certify.cli.progress import progress_bar


def test_the_time_left_does_not_count_steps_that_were_taken_up(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    now, bars = [0], []

    def made(*columns, real=progress.Progress, **options):
        bars.append(real(*columns, get_time=lambda: now[0], **options))
        return bars[0]

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "Progress", made)
    with progress_bar() as advance:
        for stage, shares, left in [("proving", (5, 6, 7), 300), ("verifying", (2, 4, 6), 200)]:
            for share in shares:
                now[0] += 100
                advance(stage, share / 10)
            assert abs(bars[0].tasks[0].time_remaining - left) <= 1
