"""Arithmetic on shares gives what numpy does, in the rounds that it states, and shows the servers only noise."""

import numpy as np
import pytest

from secure_csp import PeerError
from secure_csp.crypto.arithmetic.argmin import Tournament, plan
from secure_csp.crypto.arithmetic.arrays import Bits, Shared
from secure_csp.crypto.arithmetic.authenticated import Authenticated, HelpingWithMacs
from secure_csp.crypto.arithmetic.plain import InTheClear
from secure_csp.crypto.arithmetic.rounds import Opening, at_once, in_messages, with_peer
from secure_csp.crypto.arithmetic.shares import Helping, OnShares
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.runtime import provenance
from secure_csp.runtime.actor import Message
from secure_csp.simulator import runtime

RINGS = [np.uint32, np.uint64]
VALUE_BITS = {np.uint32: 32, np.uint64: 56}


def compute(program, *secrets, ring=np.uint32, kind="shares", helper_program=None):
    """The program's result, and how many rounds it took."""
    rng, views = np.random.default_rng(0), {"a": []}
    in_the_clear, engines = kind == "plain", []
    wholes = [np.asarray(secret).astype(ring)[..., None].view(np.uint8) for secret in secrets]
    firsts = [rng.integers(0, 256, whole.shape, np.uint8) for whole in wholes]
    powers = ring(1) << np.arange(8 * ring().itemsize, dtype=ring)

    def with_inputs(engine, shares, program):
        inputs = []
        for share in shares:
            digits = engine.as_numbers(engine.unpacked((yield from engine.input(share)), len(powers)))
            inputs.append(digits.map(lambda words: words @ powers))
        return (yield from program(engine, *inputs))

    def server(side):
        pair, shares = Pair("ba"[side], side), [w ^ f if side else f for w, f in zip(wholes, firsts, strict=True)]
        if kind == "macs":
            engine = yield from Authenticated.with_keys(pair, VALUE_BITS[ring], "helper")
        else:
            engine = yield from (InTheClear.start(pair, ring) if in_the_clear else OnShares.start(pair, ring, "helper"))
        engines.append(engine)
        return (yield from engine.run(with_inputs(engine, shares, program)))

    def helper():
        engine = yield from (
            HelpingWithMacs.with_keys("ab", VALUE_BITS[ring]) if kind == "macs" else Helping.start("ab", ring)
        )
        yield from engine.run(with_inputs(engine, map(np.zeros_like, wholes), helper_program or program))

    actors = runtime.run({"a": server(0), "b": server(1)} | ({} if in_the_clear else {"helper": helper()}), views)
    first, second = (actors[name].result for name in "ab")
    rounds = sum(isinstance(event, Message) and (event.kind, event.to) == ("masked", "a") for event in views["a"])
    rounds -= len(secrets) * (not in_the_clear)
    if in_the_clear:
        return first._words, rounds
    if kind == "macs":
        return with_true_macs(first, second, *engines).astype(np.uint8 if isinstance(first, Bits) else ring), rounds
    return (first._words ^ second._words if isinstance(first, Bits) else first._words + second._words), rounds


def with_true_macs(first, second, a, b):
    if isinstance(first, Bits):
        low, high = (first._words ^ second._words).all
        assert np.array_equal([low, high], np.multiply.outer(a._offset ^ b._offset, low & 1))
        return low & 1
    value, *macs = (first._words + second._words).all
    assert np.array_equal(macs, np.multiply.outer(a._keys + b._keys, value))
    return value


@pytest.fixture(params=["shares", "plain", "macs"])
def kind(request):
    return request.param


@pytest.mark.parametrize("ring", RINGS)
def test_a_matrix_masked_once_serves_many_products(ring, kind):
    rng = np.random.default_rng(1)
    matrix, vectors = rng.integers(-99, 99, (5, 7)), rng.integers(-99, 99, (3, 7))

    def program(engine, matrix, vectors):
        fixed, masked = yield from engine.masked(matrix, vectors)
        return Shared.joined([engine.product(fixed, masked[row], np.matmul) for row in range(3)])

    result, rounds = compute(program, matrix, vectors, ring=ring, kind=kind)
    assert np.array_equal(result, (vectors @ matrix.T).ravel().astype(ring))
    assert rounds == (kind != "plain")


@pytest.mark.parametrize(
    ("ring", "width", "kind"),
    [(r, w, "shares") for r in RINGS for w in range(2, 8 * r().itemsize + 1)]
    + [(r, w, "macs") for r in RINGS for w in (2, 9, VALUE_BITS[r])],
)
def test_signs_and_selection_at_every_width(ring, width, kind):
    edge = 1 << width - 1
    near = [x for power in range(width - 1) for x in (2**power - 1, 2**power, -(2**power), -(2**power) - 1)]
    numbers = np.array([-edge, edge - 1, *near * 4, *np.random.default_rng(width).integers(-edge, edge - 1, 200)])

    def program(engine, x):
        (masked,) = yield from engine.masked(x)
        negative = yield from engine.masked_bits((yield from engine.is_negative(masked, width)))
        return Shared.joined([engine.as_numbers(negative), engine.select(negative, masked)])

    result, rounds = compute(program, numbers, ring=ring, kind=kind)
    assert np.array_equal(result, np.concatenate([numbers < 0, np.minimum(numbers, 0)]).astype(ring))
    assert rounds == (2 if kind == "macs" else 3 if width <= 37 else 6)


@pytest.mark.parametrize(("ring", "places"), [(np.uint32, 1), (np.uint32, 10), (np.uint64, 7), (np.uint64, 45)])
def test_shifts_are_exact(ring, places, kind):
    largest = 2 ** (VALUE_BITS[ring] - 1) - 1 if kind == "macs" else np.iinfo(ring).max // 2
    numbers = np.array(
        [0, largest, 2**places - 1, 2**places] * 50 + [*np.random.default_rng(2).integers(0, largest, 99)]
    )

    def program(engine, x):
        return (yield from engine.shifted((yield from engine.masked(x))[0], places))

    assert np.array_equal(compute(program, numbers, ring=ring, kind=kind)[0], numbers >> places)


@pytest.mark.parametrize(
    ("count", "rounds", "kind"),
    [
        (*case, "shares")
        for case in [(1, 0), (2, 1), (6, 1), (7, 1), (8, 1), (9, 2), (13, 2), (36, 2), (37, 2), (64, 2), (65, 3)]
    ]
    + [(*case, "macs") for case in [(1, 1), (2, 2), (37, 2), (64, 2), (65, 3)]],
)
def test_and_of_many(count, rounds, kind):
    planes = np.concatenate([1 - np.eye(count), np.ones((count, 9)), np.zeros((count, 3))], axis=1)

    def program(engine, x):
        return (yield from engine.all_of((yield from engine.as_bits(x))))

    result = compute(program, planes, kind=kind)
    assert (result[0].tolist(), result[1]) == (planes.all(axis=0).tolist(), rounds)


@pytest.mark.parametrize("round_cost", [1, 30, 10**6])
@pytest.mark.parametrize("lengths", [[1], [2, 1], [7] * 5, [1, 40, 3, 9], [200]])
def test_argmin_takes_the_first_of_the_least(lengths, round_cost, kind):
    numbers = np.random.default_rng(3).integers(-4, 4, sum(lengths))

    def program(engine, x):
        played = yield from Tournament(lengths, round_cost).play(engine, x, 5)
        return Shared.joined((yield from at_once(played.least(), as_numbers(engine, played.one_hot()))))

    def as_numbers(engine, computation):
        return engine.as_numbers((yield from engine.masked_bits((yield from computation))))

    segments = np.split(numbers, np.cumsum(lengths)[:-1])
    expected = [[s.min() for s in segments], *(np.arange(len(s)) == s.argmin() for s in segments)]
    result, rounds = compute(program, numbers, kind=kind)
    assert np.array_equal(result.astype(np.int32), np.concatenate(expected))
    assert rounds <= plan(max(lengths), sum(lengths), round_cost).rounds + 2


@pytest.mark.parametrize(("dealt", "complaint"), [(1, "were due"), (3, "more than were due")])
def test_a_helper_that_deals_the_wrong_amount_is_named(dealt, complaint):
    def squares(times):
        def program(engine, x):
            (masked,) = yield from engine.masked(x)
            return Shared.joined([engine.product(masked, masked) for _ in range(times)])

        return program

    with pytest.raises(PeerError, match=f"helper dealt .* {complaint}"):
        compute(squares(2), [1, 2], helper_program=squares(dealt))


def test_secrets_cannot_steer_or_be_printed():
    secret = Shared(np.array([123456], np.uint32))
    assert "123456" not in repr(secret)
    with pytest.raises(TypeError, match="control flow"):
        bool(secret)


@pytest.mark.parametrize(("count", "basis"), [(1, provenance.Basis.OPENING), (2, provenance.Basis.MASKED)])
def test_only_a_lone_array_without_a_mask_passes_for_a_declared_opening(count, basis):
    """Several would claim masks that they lack, which an audit reports."""

    def bare():
        yield [Opening(np.ones(4, np.uint8), None)] * count

    with provenance.recording():
        body = next(with_peer("b", "masked", in_messages(bare()))).body
    assert (body.basis, sum(mask.nbytes for mask in body.masks)) == (basis, 0)
