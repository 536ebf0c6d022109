"""Keeping timed runs on one machine off each other's cores, whichever process or experiment they belong to."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

FOR_A_SECURE_RUN = 4
"""Two servers, a helper, and the other parties."""


def usable() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))


def pin(cores: list[int]) -> None:
    """This thread, and the threads and processes that it starts."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, cores)


@contextmanager
def reserved(count: int) -> Iterator[list[int]]:
    """Waits for so many cores, or for all if there are fewer. A lock ends with its process, so none goes stale."""
    cores = usable()
    if sys.platform == "win32":
        yield cores
        return
    import fcntl

    folder = Path(tempfile.gettempdir(), f"secure-csp-cores-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    with ExitStack() as locks:
        files = {core: locks.enter_context(open(folder / str(core), "ab")) for core in cores}
        held: list[int] = []
        with open(folder / "queue", "ab") as queue:  # one gathers at a time, so two never hold half each
            fcntl.flock(queue, fcntl.LOCK_EX)
            while True:
                for core in cores:
                    if len(held) < count and core not in held:
                        with suppress(BlockingIOError):
                            fcntl.flock(files[core], fcntl.LOCK_EX | fcntl.LOCK_NB)
                            held.append(core)
                if len(held) == min(count, len(cores)):
                    break
                time.sleep(0.005)
        yield held
