"""A whole run on one machine, in which parties that must not collude never share a process.

Each server and the helper get a worker process, and the other parties stay in the caller's. Node groups get a
worker per side. A worker is a fresh interpreter, not a fork, so its memory holds nothing but the job that it reads
from its standard input: the public part, and its own parties' constraints. All else reaches it as shares, encrypted.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, TypeVar

import msgspec

from secure_csp.formats.writing import problem_document
from secure_csp.model.declarations import unused_name
from secure_csp.model.problem import conventions_of
from secure_csp.network import runner
from secure_csp.network.direct.transport import Transport
from secure_csp.network.roster import Address, Host, KeyPair
from secure_csp.network.session import Deadlines, Session
from secure_csp.protocols.common.base import Outcome, Terms
from secure_csp.protocols.registry import make_parties, terms_for
from secure_csp.runtime.actor import Progress, Tally
from secure_csp.runtime.errors import PeerError

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
DEADLINES = Deadlines(join=300, silence=300, resumes=False)


class Job(msgspec.Struct):
    host: str
    secret_key: bytes
    roster: list[Host]
    views: dict[str, str]
    """The problem as each of the host's parties knows it."""
    protocol: str
    options: dict[str, Any]
    repair: float | None = None
    """The one convention that a problem file cannot hold."""

    def __repr__(self) -> str:
        return f"<Job of {self.host}>"


def run(terms: Terms, on_progress: Callable[[Progress], None] | None = None) -> dict[str, tuple[Outcome, Tally]]:
    apart = {*terms.hubs, terms.helper}
    others = tuple(party for party in terms.problem.parties if party not in apart)
    launcher = unused_name("the launcher", terms.problem.parties)
    # A host dials those whose names sort before its own, so each needs only the ports found before its turn.
    teams = {team[0]: team for team in sorted(terms.protocol.teams(terms))}
    keys = {name: KeyPair.generate() for name in (*teams, launcher)}
    roster = [Host(name, keys[name].public, Address(LOOPBACK, 0), team, is_hub=True) for name, team in teams.items()]
    roster.append(Host(launcher, keys[launcher].public, None, others, is_hub=False))

    with ExitStack() as stack:
        workers = {name: stack.enter_context(_worker()) for name in teams}
        _keep_apart([worker for name, worker in workers.items() if name != terms.helper])
        for place, (name, worker) in enumerate(workers.items()):
            _write(name, worker, make_job(terms, roster[place], keys[name], roster))
            roster[place] = replace(roster[place], address=Address(LOOPBACK, _read(name, worker, int)))
        transport = stack.enter_context(Transport(keys[launcher]))
        session = Session(transport, roster[-1], roster, {}, DEADLINES)

        def watch(progress: Progress) -> None:
            for name, worker in workers.items():
                if progress.phase == "joining" and worker.poll() is not None:
                    raise PeerError(name, "is gone: its process ended")
            if on_progress is not None:
                on_progress(progress)

        actors = runner.run(session, make_parties(terms, others), watch)
        ends: dict[str, tuple[Outcome, Tally]] = {}
        for name, worker in workers.items():
            ends |= _read(name, worker, dict[str, tuple[Outcome, Tally]])
    return ends | {name: (actor.result, actor.tally) for name, actor in actors.items()}


def make_job(terms: Terms, host: Host, keys: KeyPair, roster: list[Host]) -> Job:
    views = {party: json.dumps(problem_document(terms_for(terms, party).problem)) for party in host.parties}
    repair = conventions_of(terms.problem).repair
    return Job(host.name, keys.secret, roster, views, terms.protocol.name, dict(terms.options), repair)


def start_module(name: str) -> "subprocess.Popen[bytes]":
    """In a fresh interpreter, with pipes for its input and output. The caller must end it."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),  # with -P: the caller's modules, exactly
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-P", "-m", name]
    # In a session of its own, or a process group on Windows, Ctrl-C does not reach it.
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@contextmanager
def _worker() -> Iterator["subprocess.Popen[bytes]"]:
    process = start_module("secure_csp.api.worker")
    try:
        yield process
    finally:
        process.kill()
        with suppress(OSError):
            process.communicate()


def _keep_apart(workers: list["subprocess.Popen[bytes]"]) -> None:
    """Linux moves processes that wake each other onto one core, where servers would take turns at every round."""
    if sys.platform == "linux" and len(cores := sorted(os.sched_getaffinity(0))) >= len(workers):
        for place, worker in enumerate(workers):
            with suppress(OSError):
                os.sched_setaffinity(worker.pid, cores[place :: len(workers)])


def _write(name: str, worker: "subprocess.Popen[bytes]", job: Job) -> None:
    assert worker.stdin is not None
    try:
        worker.stdin.write(msgspec.json.encode(job) + b"\n")
        worker.stdin.flush()
    except OSError:
        raise PeerError(name, "is gone: its process ended") from None


def _read(name: str, worker: "subprocess.Popen[bytes]", expected: type[T]) -> T:
    assert worker.stdout is not None
    try:
        return msgspec.json.decode(worker.stdout.readline(), type=expected)
    except msgspec.DecodeError:
        raise PeerError(name, "is gone: its process ended") from None
