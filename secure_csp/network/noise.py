"""The encrypted channel between two hosts: Noise_IK_25519_AESGCM_SHA256 (Perrin, revision 34), with no I/O.

    <- s
    ...
    -> e, es, s, ss
    <- e, ee, se

The first message can be replayed, so a responder acts on nothing before the initiator's first transport message.
From there on both ends are authenticated, and what they send stays secret even if their keys are stolen later.
"""

import hashlib
import hmac

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from secure_csp.network.frames import MAX_FRAME_BYTES
from secure_csp.network.roster import KEY_BYTES, KeyPair

TAG_BYTES = 16
MAX_PLAINTEXT_BYTES = 65535 - TAG_BYTES
_NAME = b"Noise_IK_25519_AESGCM_SHA256"


class Broken(Exception):
    """A message was changed, dropped, repeated or reordered, or is under other keys. The channel is of no more use."""


class _Cipher:
    """One direction."""

    def __init__(self, key: bytes) -> None:
        self._aead, self._count = AESGCM(key), 0

    def encrypt(self, plaintext: bytes | memoryview, associated: bytes | None = None) -> bytes:
        self._count += 1
        return self._aead.encrypt((self._count - 1).to_bytes(12), plaintext, associated)

    def decrypt(self, ciphertext: bytes | memoryview, associated: bytes | None = None) -> bytes:
        try:
            plaintext = self._aead.decrypt(self._count.to_bytes(12), ciphertext, associated)
        except InvalidTag:
            raise Broken from None
        self._count += 1
        return plaintext


class Channel:
    """Carries frames as transport messages. A message that is shorter than the longest ends its frame."""

    def __init__(self, sending_key: bytes, receiving_key: bytes) -> None:
        self._sending, self._receiving = _Cipher(sending_key), _Cipher(receiving_key)
        self._pieces: list[bytes] = []

    def seal(self, frame: bytes) -> list[bytes]:
        if len(frame) < MAX_PLAINTEXT_BYTES:
            return [self._sending.encrypt(frame)]
        whole, starts = memoryview(frame), range(0, len(frame) + 1, MAX_PLAINTEXT_BYTES)
        return [self._sending.encrypt(whole[start : start + MAX_PLAINTEXT_BYTES]) for start in starts]

    def open(self, message: bytes | memoryview) -> bytes | None:
        """The frame that it ends, if any."""
        self._pieces.append(piece := self._receiving.decrypt(message))
        if len(piece) < MAX_PLAINTEXT_BYTES:
            frame, self._pieces = b"".join(self._pieces), []
            return frame
        if len(self._pieces) * MAX_PLAINTEXT_BYTES > MAX_FRAME_BYTES:
            raise Broken
        return None


class _Handshake:
    def __init__(self, keys: KeyPair, prologue: bytes, responder: bytes) -> None:
        self._s, self._e = keys, KeyPair.generate()
        self._h = self._ck = _NAME.ljust(32, b"\0")
        self._cipher: _Cipher
        self._mix_hash(prologue)
        self._mix_hash(responder)

    def _mix_hash(self, data: bytes) -> bytes:
        self._h = hashlib.sha256(self._h + data).digest()
        return data

    def _mix_key(self, own: KeyPair, public: bytes) -> None:
        try:
            self._ck, key = _hkdf(self._ck, own.exchange(public))
        except ValueError:
            raise Broken from None
        self._cipher = _Cipher(key)

    def _encrypt_and_hash(self, plaintext: bytes) -> bytes:
        return self._mix_hash(self._cipher.encrypt(plaintext, self._h))

    def _decrypt_and_hash(self, ciphertext: bytes) -> bytes:
        plaintext = self._cipher.decrypt(ciphertext, self._h)
        self._mix_hash(ciphertext)
        return plaintext


class Initiator(_Handshake):
    def __init__(self, keys: KeyPair, responder: bytes, prologue: bytes, payload: bytes = b"") -> None:
        """Send `opening`. Raises `Broken` if the responder's key is none that can be used."""
        super().__init__(keys, prologue, responder)
        self.opening = self._mix_hash(self._e.public)
        self._mix_key(self._e, responder)
        self.opening += self._encrypt_and_hash(keys.public)
        self._mix_key(keys, responder)
        self.opening += self._encrypt_and_hash(payload)

    def finish(self, answer: bytes) -> tuple[bytes, Channel]:
        """The answer's payload, and the channel."""
        ephemeral = self._mix_hash(answer[:KEY_BYTES])
        self._mix_key(self._e, ephemeral)
        self._mix_key(self._s, ephemeral)
        return self._decrypt_and_hash(answer[KEY_BYTES:]), Channel(*_hkdf(self._ck, b""))


class Responder(_Handshake):
    def __init__(self, keys: KeyPair, prologue: bytes, opening: bytes) -> None:
        """Anyone who knows our public key can get this far. Whether to admit `caller` is for our user to say."""
        super().__init__(keys, prologue, keys.public)
        self._ephemeral, payload_start = self._mix_hash(opening[:KEY_BYTES]), 2 * KEY_BYTES + TAG_BYTES
        self._mix_key(keys, self._ephemeral)
        self.caller = self._decrypt_and_hash(opening[KEY_BYTES:payload_start])
        self._mix_key(keys, self.caller)
        self.payload = self._decrypt_and_hash(opening[payload_start:])

    def answer(self, payload: bytes = b"") -> tuple[bytes, Channel]:
        """The message to send, and the channel."""
        self._mix_hash(self._e.public)
        self._mix_key(self._e, self._ephemeral)
        self._mix_key(self._e, self.caller)
        return self._e.public + self._encrypt_and_hash(payload), Channel(*_hkdf(self._ck, b"")[::-1])


def _hkdf(chaining_key: bytes, material: bytes) -> tuple[bytes, bytes]:
    key = hmac.digest(chaining_key, material, "sha256")
    first = hmac.digest(key, b"\1", "sha256")
    return first, hmac.digest(key, first + b"\2", "sha256")
