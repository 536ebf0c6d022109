"""A whole run on one machine: each server in a process of its own, and the other parties in the caller's.

A server is a fresh interpreter, not a fork, so its memory holds nothing but the job that it reads from its
standard input: the public part, and its own constraints. Other parties' inputs reach it as shares, over CURVE.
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

from secure_csp.actor import Progress, Tally
from secure_csp.errors import PeerError
from secure_csp.formats.writing import problem_document
from secure_csp.model.problem import unused_name
from secure_csp.network import runner
from secure_csp.network.session import Deadlines, Session
from secure_csp.network.transport import Transport
from secure_csp.protocols.base import Outcome, Terms
from secure_csp.protocols.registry import make_party, terms_for
from secure_csp.roster import Address, Host, KeyPair

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
DEADLINES = Deadlines(join=300, silence=300)


class Job(msgspec.Struct):
    party: str
    secret_key: bytes
    roster: list[Host]
    problem: str
    protocol: str
    options: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Job of {self.party}>"


def run(terms: Terms, on_progress: Callable[[Progress], None] | None = None) -> dict[str, tuple[Outcome, Tally]]:
    others = tuple(party for party in terms.problem.parties if party not in terms.servers)
    launcher = unused_name("the launcher", terms.problem.parties)
    # A host dials those whose names sort before its own, so each needs only the ports found before its turn.
    servers = sorted(terms.servers)
    keys = {name: KeyPair.generate() for name in (*servers, launcher)}
    roster = [Host(name, keys[name].public, Address(LOOPBACK, 0), (name,), is_hub=True) for name in servers]
    roster.append(Host(launcher, keys[launcher].public, None, others, is_hub=False))

    with ExitStack() as stack:
        workers = {name: stack.enter_context(_worker()) for name in servers}
        for place, (name, worker) in enumerate(workers.items()):
            _write(name, worker, make_job(terms, name, keys[name], roster))
            roster[place] = replace(roster[place], address=Address(LOOPBACK, _read(name, worker, int)))
        transport = stack.enter_context(Transport(keys[launcher]))
        session = Session(transport, roster[-1], roster, {}, DEADLINES)

        def watch(progress: Progress) -> None:
            for name, worker in workers.items():
                if progress.phase == "joining" and worker.poll() is not None:
                    raise PeerError(name, "is gone: its process ended")
            if on_progress is not None:
                on_progress(progress)

        actors = runner.run(session, {party: make_party(terms, party) for party in others}, watch)
        ends = {name: _read(name, worker, tuple[Outcome, Tally]) for name, worker in workers.items()}
    return ends | {name: (actor.result, actor.tally) for name, actor in actors.items()}


def make_job(terms: Terms, server: str, keys: KeyPair, roster: list[Host]) -> Job:
    view = json.dumps(problem_document(terms_for(terms, server).problem))
    return Job(server, keys.secret, roster, view, terms.protocol.name, dict(terms.options))


@contextmanager
def _worker() -> Iterator["subprocess.Popen[bytes]"]:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),  # with -P: the caller's modules, exactly
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-P", "-m", "secure_csp.network.worker"]
    # In a session of its own, Ctrl-C does not reach it: we end it here, in every case.
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
    )
    try:
        yield process
    finally:
        process.kill()
        with suppress(OSError):
            process.communicate()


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
