"""One party of the two-server protocol, from its input to its output. A server does more in between."""

from dataclasses import replace

from secure_csp.actions import Talk
from secure_csp.crypto.engines import ENGINES
from secure_csp.crypto.pair import Pair
from secure_csp.protocols.base import Outcome, Terms
from secure_csp.protocols.two_server import inputs, outputs
from secure_csp.protocols.two_server.layout import Layout
from secure_csp.protocols.two_server.search import search
from secure_csp.protocols.two_server.tables import prepare, restore_order


def play(terms: Terms, me: str) -> Talk[Outcome]:
    encoding = inputs.Encoding(Layout.of(terms.problem), len(terms.problem.parties))
    own_input = yield from inputs.share(terms, me, encoding)
    own_output = None if own_input is None else (yield from _serve(terms, me, encoding, own_input))
    return (yield from outputs.reconstruct(terms, me, own_output))


def _serve(terms: Terms, me: str, encoding: inputs.Encoding, own_input: inputs.Counts) -> Talk[bytes]:
    side = terms.servers.index(me)
    total = yield from inputs.collect(terms, me, encoding, own_input)
    engine = yield from ENGINES[terms.options["engine"]].start(Pair(terms.servers[1 - side], side))
    tables = yield from prepare(engine, encoding, total)
    ending = yield from search(engine, encoding.layout, tables, terms.options)
    ending = replace(ending, values=(yield from restore_order(engine, tables, ending.values)))
    return (yield from outputs.distribute(terms, me, engine, encoding.layout, ending))
