"""Who is at the other end: keys, addresses, and which hosts are linked."""

import hashlib
import os
from dataclasses import dataclass, field
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

KEY_BYTES = 32


@dataclass(frozen=True)
class KeyPair:
    public: bytes
    secret: bytes = field(repr=False)

    @classmethod
    def from_secret(cls, secret: bytes) -> "KeyPair":
        return cls(X25519PrivateKey.from_private_bytes(secret).public_key().public_bytes_raw(), secret)

    @classmethod
    def generate(cls) -> "KeyPair":
        return cls.from_secret(os.urandom(KEY_BYTES))


def fingerprint(public: bytes) -> str:
    """Short enough to read out on the phone; 128 bits, so that no other key can be made to match."""
    return hashlib.sha256(public).digest()[:16].hex("-", 2)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Host:
    """A process with a key, which speaks for some parties: between organisations, for exactly one."""

    name: str
    key: bytes
    address: Address | None
    parties: tuple[str, ...]
    is_hub: bool
    """A hub is linked to every other host. The rest are linked to the hubs alone."""


def links_of(me: Host, roster: list[Host]) -> tuple[list[Host], list[Host]]:
    """The hosts that we dial, and those that dial us."""

    def precedence(host: Host) -> tuple[bool, bool, str]:
        return host.address is None, not host.is_hub, host.name

    peers = [host for host in roster if host.name != me.name and (host.is_hub or me.is_hub)]
    dialled = [host for host in peers if precedence(host) < precedence(me)]
    return dialled, [host for host in peers if precedence(host) > precedence(me)]
