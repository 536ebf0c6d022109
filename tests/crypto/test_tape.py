"""A tape gives what numpy gives, takes new randomness each time, and refuses what it cannot follow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from secure_csp.crypto.kernel import bits, loops, products, streams
from secure_csp.crypto.kernel.streams import Sink, Stream
from secure_csp.crypto.kernel.tape import traced
from secure_csp.crypto.kernel.tape.playing import Tape
from tests.crypto.test_kernel import Draw

pytestmark = pytest.mark.skipif(not loops.IS_COMPILED, reason="a tape needs the C kernel")
TYPES = [np.uint8, np.uint16, np.uint32, np.uint64]


def silent(function):
    def exchanges(arrays):
        yield from ()
        return function(*arrays)

    return exchanges


def finish(exchanges):
    """Each message is answered with its reverse."""
    sent, reply = [], None
    while True:
        try:
            sent.append([array.tobytes() for array in exchanges.send(reply)])
        except StopIteration as end:
            return end.value, sent
        reply = bits.as_array(sent[-1][0][::-1])


def random_program(seed):
    """Of thirty calls on matrices, each of which takes earlier results."""

    def program(*arrays):
        draw, known = Draw(seed), list(arrays)
        for _ in range(30):
            a = draw.pick(known)
            height, width = a.shape
            b = draw.pick([each for each in known if each.shape == a.shape])
            other = draw.pick([b, b[:1], b[:, :1], b[:1, :1], 3, 70, draw.words(draw.pick(TYPES), width) % 80])
            operands, axis = (a, other)[:: draw.pick([1, -1])], draw.pick([0, 1])
            parts = [a, draw.words(a.dtype, *a.shape), b.astype(a.dtype)][:: draw.pick([1, -1, 2])]
            places = draw.rng.integers(a.size, size=(3, 100))
            results = [
                draw.pick(traced.OPERATIONS)(*operands),
                draw.pick([np.negative, np.invert])(a),
                a.astype(draw.pick(TYPES)),
                draw.pick([a[::-1], a[:, ::2], a[-1:], a.transpose(), a.repeat(2, axis), a.reshape(width, height)]),
                a.take(places),
                np.concatenate(parts, axis)[:40, :300],
                np.stack([a[0], a[-1]]),
                bits.pack(a.astype(np.uint8) >> 6),
                bits.unpack(a.astype(np.uint8), min(300, 8 * width - 3)),
                a.ravel().view(np.uint8)[None, :300],
                products.segment_sums(a, np.array([0, width // 2, width // 2])),
                traced.as_one_call(np.roll)(a, 2),
            ]
            known.append(draw.pick(results[:1] * 4 + results))
        return known[:: draw.pick([1, 5])]

    return program


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_a_tape_gives_what_numpy_gives(seed):
    draw, program = Draw(seed), random_program(seed)
    shape = draw.pick([1, 2, 9]), draw.size(1)
    runs = [[draw.words(word, *shape) for word in TYPES] for _ in range(3)]
    tape = Tape(silent(program), runs[0])
    for arrays in runs[1:]:
        for found, expected in zip(finish(tape.play(arrays))[0], program(*arrays), strict=True):
            np.testing.assert_array_equal(found, expected, strict=True)


class Kept(Sink):
    data = b""

    def _add(self, data):
        self.data += data.tobytes()


def test_each_play_of_a_tape_goes_on_in_its_streams():
    def run(is_taped):
        stream, sink, x = Stream(bytes(16)), Kept(), np.arange(5, dtype=np.uint32)

        def step(arrays):
            _, mask, long = stream.take(3), stream.draw((5,), np.uint32), stream.take(streams.LEAST_AHEAD)
            reply = yield [(arrays[0] + mask).view(np.uint8), mask]
            sink.put(long[-9:]), sink.put(reply)
            return [reply.view(np.uint32)]

        play = Tape(step, [x]).play if is_taped else step
        return [(result.tolist(), sent) for (result,), sent in (finish(play([x])) for _ in range(4))], sink.data

    assert run(True) == run(False)
    assert len({sent[0][1] for _, sent in run(True)[0]}) == 4


def assign(x):
    x[0] = 1


@pytest.mark.parametrize(
    "function",
    [
        lambda x: [x ^ bits.random_bytes(4)],
        lambda x: [x[bits.random_permutation(4)]],
        lambda x: [x ^ bits.as_array(streams.new_seed())[:4]],
        lambda x: [x if x[0] else -x],
        lambda x: [np.arange(300)[x]],
        lambda x: [np.asarray(x)],
        lambda x: [x + np.arange(4)],
        lambda x: [x * 0.5],
        lambda x: [x // 2],
        lambda x: [np.sort(x)],
        lambda x: [np.add(x, 1, out=np.zeros(4, np.uint8))],
        assign,
    ],
)
def test_what_a_tape_cannot_follow_is_refused(function):
    with pytest.raises((TypeError, IndexError)):
        Tape(silent(function), [np.zeros(4, np.uint8)])
    assert len(bits.random_bytes(4)) == 4


def test_a_stand_in_is_of_no_use_after_its_tape():
    kept, like = [], [np.zeros(4, np.uint8)]
    Tape(silent(lambda x: kept.append(x) or []), like)
    for use in (lambda: kept[0] + 1, lambda: Tape(silent(lambda x: [x + kept[0]]), like)):
        with pytest.raises(TypeError, match="outlived"):
            use()


def test_calls_for_a_tape_that_do_not_fit_are_refused():
    four, three, places = np.zeros(4, np.uint8), np.zeros(3, np.uint8), np.arange(4, dtype=np.uint32)
    for call in [
        ("gather", four, three, places, 1),
        ("gather", three, four, places, 1),
        ("elementwise", four, four[:0], three, 0, 1),
        ("elementwise", four, four, three, 0, 2),
        ("elementwise", four, four, four, 8, 1),
        ("convert", four, three, 1, 1),
        ("convert", three, three, 3, 3),
        ("pack", three, four),
        ("unpack", four, three),
        ("pack", b"read only", four),
        ("pack", four),
        ("pack", *[four] * 9),
        ("no such loop", four),
        (four,),
        (),
    ]:
        with pytest.raises((ValueError, TypeError, BufferError, IndexError)):
            loops.bound([("convert", four, four.copy(), 1, 1), call])()
