"""From an address in an agreement to sockets."""

import errno
import socket
from contextlib import ExitStack

from secure_csp.network.roster import Address
from secure_csp.runtime.errors import InputError


def resolve(address: Address) -> list[Address]:
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return []
    return list(dict.fromkeys(Address(str(entry[4][0]), address.port) for entry in found))


def start_connecting(address: Address) -> socket.socket:
    """To a resolved address. The socket turns writable once that has worked or failed."""
    created = socket.socket(_family(address))
    try:
        created.setblocking(False)
        created.connect(address)
    except BlockingIOError:
        pass
    except OSError:
        created.close()
        raise
    return created


def listeners(address: Address, backlog: int) -> list[socket.socket]:
    """One for each of the host name's addresses that belongs to this machine."""
    with ExitStack() as stack:
        bound = [stack.enter_context(made) for each in resolve(address) if (made := _listener(each, backlog))]
        stack.pop_all()
    if not bound:
        remedy = f"Behind NAT or a proxy, give the address to listen on, as in --listen 0.0.0.0:{address.port}."
        raise InputError(f"cannot listen on {address}, which is not an address of this machine", remedy)
    return bound


def _listener(address: Address, backlog: int) -> socket.socket | None:
    takes_both = address.host == "::" and socket.has_dualstack_ipv6()
    try:
        created = socket.create_server(address, family=_family(address), backlog=backlog, dualstack_ipv6=takes_both)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            remedy = "If this party is not running already, stop the program that uses it, or agree on another."
            raise InputError(f"port {address.port} is already in use on {address.host}", remedy) from None
        if error.errno == errno.EACCES:
            raise InputError(f"we may not listen on port {address.port}", "Use a port above 1023.") from None
        return None
    created.setblocking(False)
    return created


def _family(address: Address) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address.host else socket.AF_INET
