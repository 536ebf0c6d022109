"""The C kernel gives what the references in numpy give, and stays inside its arrays."""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from secure_csp.crypto.kernel import digits, gates, loops, products, transfers, trees  # noqa: F401
from tests.support import COMMAND, ROOT

IS_BUILT = find_spec(f"{loops.__name__}._c") is not None
if IS_BUILT:
    from secure_csp.crypto.kernel.loops import _c, compiled
needs_the_extension = pytest.mark.skipif(not IS_BUILT, reason="the C kernel is not built")
WORDS = (np.uint32, np.uint64)


class Draw:
    """Arrays of awkward sizes, at odd addresses or with gaps, with the extremes among their entries."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def size(self, least=0):
        return max(least, self.pick([0, 1, 2, 7, 8, 9, 16, 17, 63, 64, 65, 129]))

    def words(self, dtype, *shape):
        count, skip = int(np.prod(shape)), self.pick([0, 1])
        data = self.rng.integers(256, size=skip + count * np.dtype(dtype).itemsize, dtype=np.uint8)
        array = data[skip:].view(dtype).reshape(shape)
        array[self.rng.random(shape) < 0.1] = self.pick([0, np.iinfo(dtype).max])
        return self.pick([array, array, array.repeat(2, axis=0)[::2]])

    def bits(self, *shape):
        return self.words(np.uint8, *shape) & 1

    def widths(self):
        return np.array([self.size(1) for _ in range(self.size() % 10)], np.intp)


def sums(kernel, draw):
    lengths, size = draw.rng.integers(1, draw.pick([2, 4, 40]), draw.size()), draw.size(1)
    steps = draw.pick([np.ones(lengths.sum(), int), draw.rng.integers(size, size=lengths.sum())])
    wires = draw.words(draw.pick([np.uint8, np.uint64]), size, *draw.pick([(), (2,), (5,)]))
    wires[0] = 0
    return kernel["Sums"](steps.cumsum() % size, lengths)(wires)


def at_offsets(kernel, draw):
    arity, calls = draw.pick(range(1, 11)), draw.size(1)
    words, used = -(-(2**arity) // 64), np.uint64(2 ** min(64, 2**arity) - 1)
    columns = kernel["Columns"](draw.words(np.uint64, draw.size(1), words) & used, arity)
    return columns.at_offsets(draw.words(np.uint64, calls, words) & used, draw.bits(calls * arity))


def and_gates(kernel, draw):
    widths = draw.widths()
    size = len(widths) + widths.sum() + draw.size()
    return kernel["and_gates"](draw.bits(size), draw.bits(size), draw.bits(size), draw.bits(widths.sum()), widths)


def rows(kernel, draw):
    selector = draw.bits(draw.size())
    table = draw.words(np.uint8, len(selector), draw.size())
    return kernel["scaled"](selector, table), kernel["xor_of_rows"](selector, table)


def transposition(kernel, draw):
    return kernel["transpose"](draw.words(np.uint8, 128, 8 * draw.size(1)).copy())


def triples(kernel, draw):
    widths, copies, count, row_bytes = draw.widths(), draw.pick([1, 3]), draw.size(), draw.size(1)
    for_bits = [draw.words(np.uint64, copies, (-(-widths // 128)).sum(), 2) for _ in range(3)]
    for_rows = [draw.words(np.uint64, copies, count * -(-row_bytes // 16), 2) for _ in range(3)]
    return (
        *kernel["BitCutter"](widths)(*for_bits, draw.bits(copies, len(widths))),
        *kernel["cut_rows"](*for_rows, draw.bits(copies, count), row_bytes),
    )


def comparisons(kernel, draw):
    word, shape = draw.pick(WORDS), (draw.size(), *draw.pick([(), (3,)]))
    split = digits.Split(draw.pick(range(1, 1 + min(digits.MAX_BITS, np.iinfo(word).bits))))
    return (
        kernel["thermometers"](split, draw.words(word, *shape)),
        kernel["code"](split, draw.words(split.dtype, split.length, *shape), draw.words(word, *shape)),
        kernel["tables_of_masks"](draw.words(np.uint16, *shape)),
        kernel["borrow"](draw.words(np.uint64, *shape), draw.words(np.uint16, *shape)),
    )


def matrix_products(kernel, draw):
    word, inner = draw.pick(WORDS), draw.size(1)
    matrix = kernel["limbs"](draw.words(word, draw.size(1), inner))
    return kernel["matmul"](matrix, draw.words(word, inner, draw.size(1)))


def vector_products(kernel, draw):
    word, height, width = draw.pick([np.uint8, np.uint16, *WORDS]), draw.size(), draw.size(1)
    matrix, places = draw.words(word, height, width), draw.words(np.uint32, height) % width
    return (
        kernel["running_sums"](draw.words(word, height)),
        kernel["gather"](draw.words(word, width), places),
        kernel["times_vector"](matrix, draw.words(word, width)),
        kernel["vector_times"](matrix, draw.words(word, height)),
    )


def comparison_keys(kernel, draw):
    key, count, levels = draw.words(np.uint8, 16), draw.size(1), draw.pick([1, 2, 24, 64])
    root, places = draw.words(np.uint64, 2), draw.words(np.uint64, count)
    return (
        kernel["correction_words"](key, draw.words(np.uint64, 2, 2), places, levels),
        kernel["evaluate"](key, root, draw.words(np.uint64, levels, count, 2), places),
    )


USES = [sums, at_offsets, and_gates, rows, transposition, triples, comparisons, matrix_products, vector_products]
USES += [comparison_keys]


@needs_the_extension
@pytest.mark.parametrize("use", USES)
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32))
def test_both_kernels_agree(use, seed):
    if use is comparison_keys and not hasattr(compiled, "evaluate"):
        pytest.skip("this processor has no AES instructions that the kernel knows")
    ours, theirs = (use(kernel, Draw(seed)) for kernel in (vars(compiled), loops.REFERENCES))
    for found, expected in zip(*(r if isinstance(r, tuple) else [r] for r in (ours, theirs)), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


def test_every_twin_is_compared():
    class Noting(dict):
        def __missing__(self, name):
            return self.setdefault(name, loops.REFERENCES[name])

    used = Noting()
    for use in USES:
        use(used, Draw(0))
    assert used.keys() == loops.REFERENCES.keys()


@needs_the_extension
@pytest.mark.parametrize("use", USES)
def test_arrays_that_do_not_fit_are_refused_or_left_whole(monkeypatch, use):
    """Each real call again, with one argument changed. Only the sanitisers can see a read outside an array."""
    calls, refused = [], 0
    for name, loop in [(name, loop) for name, loop in vars(_c).items() if not name.startswith("_")]:
        monkeypatch.setattr(_c, name, lambda *given, loop=loop: (calls.append((loop, given)), loop(*given)))
    for seed in range(8):
        use({**loops.REFERENCES, **vars(compiled)}, Draw(seed))
    for loop, arguments in calls:
        for place, argument in enumerate(arguments):
            if isinstance(argument, int):
                changes = [0, argument + 1, 2 * argument, 2**31 - 1, 2**31, -1]
            else:
                data = np.frombuffer(bytes(argument), np.uint8)
                changes = [part.copy() for part in (data[:0], data[:-1], data[:-8], data[: len(data) // 2], ~data)]
            for change in changes:
                try:
                    loop(*arguments[:place], change, *arguments[place + 1 :])
                except (ValueError, OverflowError):
                    refused += 1
    assert refused >= 4 * len(calls)


def version(root=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(root), loops.VARIABLE: ""} | variables
    return subprocess.run([*COMMAND, "--version"], cwd=root, env=environment, capture_output=True, text=True).stdout


def test_the_version_names_the_kernel():
    assert f"kernel: {'C' if IS_BUILT else 'numpy'}" in version()
    assert "kernel: numpy, as SECURE_CSP_KERNEL asks" in version(SECURE_CSP_KERNEL="numpy")


def built(folder, **variables):
    """A copy of the source, with whatever `setup.py` makes of the kernel."""
    left_out = shutil.ignore_patterns(".*", "*.so", "*.pyd", "__pycache__", "build", "*.egg-info")
    shutil.copytree(ROOT, copy := folder / "source", symlinks=True, ignore=left_out)
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(command, cwd=copy, env=os.environ | variables, capture_output=True, check=True)
    return copy


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it takes its compiler from elsewhere")
def test_the_build_goes_on_without_a_compiler(tmp_path):
    assert "kernel: numpy, which is slower" in version(built(tmp_path, CC=str(tmp_path / "no-compiler")))


@pytest.mark.slow
@pytest.mark.skipif(not IS_BUILT or "gcc" not in (sysconfig.get_config_var("CC") or ""), reason="it needs GCC")
def test_the_sanitisers_find_nothing(tmp_path):
    """ONE_COPY leaves out the wide vectors, so this also tries the loops that older processors get."""
    flags = "-fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv -DONE_COPY"
    copy = built(tmp_path, CC="gcc", CFLAGS=flags)
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    variables = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    assert b"__asan_report" in next((copy / "crypto/kernel/loops").glob("_c*.so")).read_bytes()
    command = [sys.executable, "-m", "pytest", "-n0", "-sq", "-k", "agree or fit or tape"]
    command += ["tests/crypto/test_kernel.py", "tests/crypto/test_tape.py"]
    environment = os.environ | variables | {"PYTHONPATH": str(copy)}
    run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr or run.stdout
    assert "passed" in run.stdout
