"""A worker process of `local`. It reads a job, then writes its port and, at the end, its parties' outcomes."""

import os
import sys
import threading
import warnings
from dataclasses import replace

import msgspec

from secure_csp.api.local import DEADLINES, LOOPBACK, Job
from secure_csp.formats.parsing import parse
from secure_csp.formats.problem_file import read_problem
from secure_csp.model.problem import conventions_of, set_conventions
from secure_csp.network import runner
from secure_csp.network.direct.transport import Transport
from secure_csp.network.roster import Address, KeyPair, links_of
from secure_csp.network.session import Session
from secure_csp.protocols.common.base import Terms
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.runtime.errors import InputWarning, PeerError


def serve(job: Job) -> None:
    me = next(host for host in job.roster if host.name == job.host)
    with Transport(KeyPair.from_secret(job.secret_key)) as transport:
        _report(transport.listen(Address(LOOPBACK, 0), links_of(me, job.roster)[1]))
        talks = {party: make_party(_terms(job, view), party) for party, view in job.views.items()}
        session = Session(transport, me, job.roster, {}, DEADLINES)
        actors = runner.run(session, talks)
    _report({party: (actor.result, actor.tally) for party, actor in actors.items()})


def _terms(job: Job, view: str) -> Terms:
    problem = read_problem(parse(view))
    set_conventions(problem, replace(conventions_of(problem), repair=job.repair))
    return make_terms(problem, job.protocol, job.options, derive=False)


def _report(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
    sys.stdout.buffer.flush()


def end_with_the_launcher() -> None:
    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the launcher is gone, however it went
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    if line := sys.stdin.buffer.readline():
        warnings.simplefilter("ignore", InputWarning)  # the launcher has read the same problem, and warned
        end_with_the_launcher()
        try:
            serve(msgspec.json.decode(line, type=Job))
        except PeerError:
            sys.exit(1)  # the launcher has been told, and tells the user
