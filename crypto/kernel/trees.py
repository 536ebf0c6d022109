"""Keys for a secret point r, from which two servers get XOR shares of [c = r] and [c < r] for a public c, with MACs.

This is the correlated tree of Guo, Yang, Wang, Zhang, Xie, Liu and Zhao (Half-Tree, 2023). Each server has a block at
every node of a binary tree. Their two blocks differ by the secret offset on the path to r, and are equal elsewhere.
So a node's blocks are shares of "r lies below here" times the offset: a bit with its MAC. The offset's lowest bit is 1.

Assumes:  the hash is circular correlation-robust, and its key serves for one call.
Cost:     a correction word of 16 bytes for each bit of r, which both servers get.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.kernel.bits import Blocks, ByteArray
from secure_csp.crypto.kernel.hashing import TweakableHash, number_tweaks
from secure_csp.crypto.kernel.loops import has_compiled_twin
from secure_csp.crypto.kernel.tape.traced import as_one_call

Words: TypeAlias = NDArray[Any]


@has_compiled_twin
@as_one_call
def correction_words(key: ByteArray, roots: Blocks, points: Words, levels: int) -> Blocks:
    """For the low bits of each point, highest first. `roots` are the two servers' shares of the offset."""
    hashed, tweaks, offset = (
        TweakableHash(key.tobytes()),
        number_tweaks(0, len(points), 0),
        _repeated(roots[0] ^ roots[1], points),
    )
    words, node = np.empty((levels, len(points), 2), np.uint64), _repeated(roots[0], points)
    for level, goes_right in enumerate(_turns(points, levels)):
        tweaks[:, 1] = level
        ours = hashed(node, tweaks)
        words[level] = ours ^ hashed(node ^ offset, tweaks) ^ (offset & ~goes_right)
        node = ours ^ (words[level] & _if_odd(node)) ^ (node & goes_right)
    return words


@has_compiled_twin
@as_one_call
def evaluate(key: ByteArray, root: Blocks, words: Blocks, places: Words) -> Blocks:
    """One server's shares of whether each place is its point, and then of whether it is less."""
    hashed, tweaks, node = TweakableHash(key.tobytes()), number_tweaks(0, len(places), 0), _repeated(root, places)
    is_less = np.zeros_like(node)
    for level, goes_right in enumerate(_turns(places, len(words))):
        tweaks[:, 1] = level
        left = hashed(node, tweaks) ^ (words[level] & _if_odd(node))
        is_less ^= (left ^ node) & ~goes_right
        node = left ^ (node & goes_right)
    return np.stack([node, is_less])


def _repeated(block: Blocks, like: Words) -> Blocks:
    return np.tile(block, (len(like), 1))


def _turns(numbers: Words, levels: int) -> Words:
    """For each level, a block of ones or of zeros for each number."""
    shifts = np.arange(levels, dtype=np.uint64)[::-1, None, None]
    turns: Words = np.negative(numbers.repeat(2).reshape(-1, 2) >> shifts & 1)
    return turns


def _if_odd(blocks: Words) -> Words:
    return (-(blocks[:, 0] & 1)).repeat(2).reshape(-1, 2)
