"""HPKE and Noise against their published vectors, and what a box is bound to."""

import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from secure_csp.network import hpke
from secure_csp.network.frames import MAX_FRAME_BYTES
from secure_csp.network.noise import MAX_PLAINTEXT_BYTES, Broken, Initiator, Responder
from secure_csp.network.roster import KeyPair
from secure_csp.network.submissions import boxes
from secure_csp.network.submissions.boxes import Label, Malformed


def pair(secret):
    return KeyPair.from_secret(bytes.fromhex(secret))


def test_hpke_gives_the_vector_of_rfc_9180_a_1_3(monkeypatch):
    sender = pair("dc4a146313cce60a278a5323d321f051c5707e9c45ba21a3479fecdf76fc69dd")
    recipient = pair("fdea67cf831f1ca98d8e27b1f6abeb5b7745e9d35348b80fa407ff6958f9137e")
    ephemeral = pair("ff4442ef24fbc3c1ff86375b0be1e77e88a0de1e79b30896d73411c5ff4c3518")
    monkeypatch.setattr(KeyPair, "generate", lambda: ephemeral)
    info, aad, text = b"Ode on a Grecian Urn", b"Count-0", b"Beauty is truth, truth beauty"
    sealed = hpke.seal(sender, recipient.public, info, aad, text)
    assert sealed.hex() == (
        "23fb952571a14a25e3d678140cd0e5eb47a0961bb18afcf85896e5453c312e76"
        "5fd92cc9d46dbf8943e72a07e42f363ed5f721212cd90bcfd072bfd9f44e06b80fd17824947496e21b680c141b"
    )
    assert hpke.unseal(recipient, sender.public, info, aad, sealed) == text


def test_noise_gives_the_ik_vector_of_cacophony(monkeypatch):
    first = pair("e61ef9919cde45dd5f82166404bd08e38bceb5dfdfded0a34c8df7ed542214d1")
    second = pair("4a3acbfdb163dec651dfa3194dece676d437029c62a408b4c5ea9114246e4893")
    ephemerals = [
        pair("bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b"),
        pair("893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a"),
    ]
    monkeypatch.setattr(KeyPair, "generate", ephemerals.pop)
    initiator = Initiator(first, second.public, b"John Galt", b"Ludwig von Mises")
    assert initiator.opening[32:].hex() == (
        "4e417bc55c7a8166c993356c1be41ef67818a292426f301556c7f26b21d25ddb097153891a9a956c"
        "ff47b83e63ad8d701c1342c209cff1ca5ecd43402762ac249e3bd3a4c0a145fe07cb5dae28ea13a3"
    )
    responder = Responder(second, b"John Galt", initiator.opening)
    assert (responder.caller, responder.payload) == (first.public, b"Ludwig von Mises")
    answer, back = responder.answer(b"Murray Rothbard")
    assert answer[32:].hex() == "af2ccf9972e22afc67aeafcd25162f7f98c363b7762e3e4cb7d272e39f27a5"
    payload, there = initiator.finish(answer)
    assert payload == b"Murray Rothbard"
    (sent,) = there.seal(b"F. A. Hayek")
    assert sent.hex() == "66acfc92e3197de166809e6d4d5d003dcc819a84bc3522ca53c9d9"
    assert back.seal(b"Carl Menger")[0].hex() == "71f89aa6533a6de70b0826864dd75f60806ee40170c16290189eb3"
    assert there.seal(b"Jean-Baptiste Say")[0].hex().startswith("4795a3423550c8bf00386bd496a3e2c7")
    assert back.open(sent) == b"F. A. Hayek"
    with pytest.raises(Broken):
        back.open(sent)


def test_a_handshake_in_another_s_name_fails():
    claimed, actual, server = (KeyPair.generate() for _ in range(3))
    with pytest.raises(Broken):
        Responder(server, b"", Initiator(KeyPair(claimed.public, actual.secret), server.public, b"").opening)


def test_a_handshake_that_is_changed_or_cut_short_fails():
    caller, server = KeyPair.generate(), KeyPair.generate()
    opening = Initiator(caller, server.public, b"").opening
    for at in range(len(opening)):
        for damaged in (opening[:at], opening[:at] + bytes([opening[at] ^ 1]) + opening[at + 1 :]):
            with pytest.raises(Broken):
                Responder(server, b"", damaged)


def channels():
    server = KeyPair.generate()
    initiator = Initiator(KeyPair.generate(), server.public, b"")
    answer, back = Responder(server, b"", initiator.opening).answer()
    return initiator.finish(answer)[1], back


@pytest.mark.parametrize("size", [0, *(MAX_PLAINTEXT_BYTES + more for more in (-1, 0, 1)), MAX_FRAME_BYTES])
def test_a_frame_of_any_size_arrives_whole(size):
    (there, back), frame = channels(), os.urandom(size)
    *early, last = map(back.open, there.seal(frame))
    assert (early, last) == ([None] * (size // MAX_PLAINTEXT_BYTES), frame)


def test_an_endless_frame_breaks_the_channel():
    there, back = channels()
    with pytest.raises(Broken):
        list(map(back.open, there.seal(bytes(2 * MAX_FRAME_BYTES))))


def test_a_box_opens_only_as_it_was_sealed():
    party, server, other = (KeyPair.generate() for _ in range(3))
    label = Label(b"r" * 32, "input", 3, b"stamp")
    box = label.seal(party, server.public, b"share")
    assert label.open(server, party.public, box) == b"share"
    assert label.open(other, party.public, box) is None
    assert label.open(server, other.public, box) is None
    for change in ({"run": b"s" * 32}, {"purpose": "result"}, {"place": 4}, {"detail": b"stamq"}):
        assert label._replace(**change).open(server, party.public, box) is None
    flipped = [box[:at] + bytes([box[at] ^ 1]) + box[at + 1 :] for at in range(len(box))]
    for damaged in (*flipped, b"", box[:-1], bytes(32) + box[32:]):
        assert label.open(server, party.public, damaged) is None


@given(st.lists(st.binary(max_size=5), max_size=4), st.integers(1, 3))
def test_a_record_is_read_whole_or_not_at_all(fields, extra):
    record = boxes.pack(fields)
    assert boxes.unpack(record) == fields
    with pytest.raises(Malformed):
        boxes.unpack(record + bytes(extra))
