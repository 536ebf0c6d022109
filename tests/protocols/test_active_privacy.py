"""What a server sees under `security: active`. Each check is shown to fail on a sabotaged run."""

from collections import defaultdict

import numpy as np
import pytest

from secure_csp.crypto.arithmetic import authenticated, ledger, pads
from secure_csp.crypto.arithmetic.planes import Planes
from secure_csp.crypto.preprocessing import dealing
from tests.cost_support import CostCase
from tests.support import after, bits_of, is_balanced, play

NAME = "secure-local-search"


def run():
    """Nearly every secret is zero or constant, so whatever shows one is far from uniform. Outputs are all 0."""
    problem = CostCase([2] * 150, 3).problem()
    problem.forbid(["x0"], [0, 1], holder="p0")
    problem.declare(capacity={"counts": 1}, cost_range=[0, 9], decimals=0)
    play(problem, NAME, steps=2, security="active")


def openings_are_uniform(monkeypatch):
    seen = defaultdict(list)

    def note(opened, own, opening, _):
        are_bits = opening.by_xor and isinstance(opening.share, Planes)
        seen[own._pair.side].append(opened.ravel() if are_bits else bits_of(opened.tobytes()))

    after(monkeypatch, ledger.Ledger, "enter", note)
    run()
    long = [each for each in seen[0] if each.size >= 128]
    assert len(long) > 40
    assert seen[0][-1].size >= 128  # the outputs
    return all(is_balanced(int(each.sum()), each.size) for each in long) and len({e.tobytes() for e in long}) == len(
        long
    )


def test_all_that_is_opened_is_uniform_and_fresh(monkeypatch):
    assert openings_are_uniform(monkeypatch)


@pytest.mark.parametrize(("dtype", "axes"), [(np.uint8, 1), (np.uint8, 2), (np.uint64, 1)])
def test_a_missing_mask_is_noticed(monkeypatch, dtype, axes):
    for end in (dealing.Dealer, dealing.Dealt):

        def mask(*all, mask=end.mask, **named):
            words = mask(*all, **named)
            return words * (words.dtype != dtype or words.ndim != axes or words.size < 9)

        monkeypatch.setattr(end, "mask", mask)
    assert not openings_are_uniform(monkeypatch)


def test_a_missing_pad_is_noticed(monkeypatch):
    after(monkeypatch, pads, "pad", lambda pad, *_: pad * 0)
    assert not openings_are_uniform(monkeypatch)


def test_no_key_of_the_trees_hash_serves_twice(monkeypatch):
    keys = []
    after(monkeypatch, authenticated.HelpingWithMacs, "_walk", lambda _, engine, key, *more: keys.append(key.tobytes()))
    run(), run()
    assert len(set(keys)) == len(keys) > 40


def test_the_servers_together_know_only_part_of_the_noise(monkeypatch):
    draws, parts = [], defaultdict(list)

    def noise(engine, draw, noise=authenticated.Authenticated.noise):
        shared = noise(engine, lambda stream: draws.append(draw(stream)) or draws[-1])
        parts[engine._pair.side].append((shared._words.all[0], draws[-1]))
        return shared

    monkeypatch.setattr(authenticated.Authenticated, "noise", noise)
    run()
    for (first, common), (second, _) in zip(parts[0], parts[1], strict=True):
        assert 0.7 < (first + second - common).std() / common.std() < 1.4
