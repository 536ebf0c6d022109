"""Room for a host's connections under the system's limit on open files, which is often 1,024 or 256 at first."""

import sys
from contextlib import suppress

from secure_csp.runtime.errors import InputError

OTHER_FILES = 24
SPARE_FILES = 200
"""For the caller's own files, strangers, and sockets that are still closing."""


def allow_connections(count: int) -> None:
    """Raise this process's own limit if need be. Where that is not allowed, say so before it is reached."""
    if sys.platform == "win32":
        return
    import resource

    needed = count + OTHER_FILES
    limit, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * needed + SPARE_FILES
    if limit == resource.RLIM_INFINITY or limit >= wanted:
        return
    raised = wanted if ceiling == resource.RLIM_INFINITY else min(wanted, ceiling)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, ceiling))
        limit = raised
    if limit < needed:
        cause = f"talking to {count:,} parties takes {needed:,} open files, and {limit:,} are allowed"
        raise InputError(cause, f"Have the hard limit (ulimit -Hn) raised to {wanted}.")
