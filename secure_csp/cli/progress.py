"""Live progress on standard error: one moving line on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from secure_csp.actor import Progress
from secure_csp.cli.terminal import complain, printable, show_bytes, show_count, show_some

PAUSE_BEFORE_NEWS = 1.5
PAUSE_BEFORE_REPEAT = 10.0


@contextmanager
def show_progress() -> Iterator[Callable[[Progress], None]]:
    started = time.monotonic()

    def describe(progress: Progress) -> str:
        elapsed = f"{time.monotonic() - started:.0f} s"
        if progress.phase == "joining":
            return f"waiting ({elapsed}): {show_some(progress.awaited, 5) or 'connecting'}"
        return f"{progress.phase}: {show_count(progress.steps, 'step')}, {show_bytes(progress.bytes)}, {elapsed}"

    if sys.stderr.isatty():
        spinner = Spinner("dots")
        with Live(spinner, console=Console(stderr=True), transient=True, refresh_per_second=4):
            yield lambda progress: spinner.update(text=Text(printable(describe(progress))))
        return

    last_line, awaited = started, None

    def log(progress: Progress) -> None:
        nonlocal last_line, awaited
        pause = PAUSE_BEFORE_NEWS if progress.awaited != awaited else PAUSE_BEFORE_REPEAT
        if time.monotonic() >= last_line + pause:
            last_line, awaited = time.monotonic(), progress.awaited
            complain(describe(progress))

    yield log
