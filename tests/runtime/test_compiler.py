"""What either compiler makes must do what Python, or Numba left alone, does."""

import itertools
import os
import subprocess
import sys
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from wrapbench.errors import WrapbenchError
from wrapbench.runtime import caching, choice
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine

RECORD = np.dtype([("size", "f8"), ("count", "i1"), ("seen", "?")], align=True)


@pytest.fixture(autouse=True, params=["tuned", "plain"])
def compiler(request, monkeypatch):
    if request.param == "tuned" and choice.chosen() != "tuned":
        pytest.skip("the tuned compiler is not in use; WRAPBENCH_COMPILER=tuned tries it")
    if choice.chosen() == "public":
        pytest.skip("this Numba has only been given the fallback")
    monkeypatch.setenv("WRAPBENCH_COMPILER", request.param)
    return request.param


class Inner(NamedTuple):
    values: Any
    flag: bool


class Outer(NamedTuple):
    step: int
    inner: Inner
    pair: tuple[Any, Any]


def indexing(row, grid, flags, records, out):
    i, u, small = -2, np.uint64(1), np.int32(-1)
    out[0], out[1], out[2], out[3] = row[i], row[u], row[small], row[-3]
    out[4], out[5], out[6], out[7] = grid[i, 0], grid[u, small], grid[1, -3], grid[u][2]
    out[8], out[9] = grid[:, 1][i], len(grid) + 10 * len(grid[0]) + 100 * len(row[1:])
    grid[small, i], row[u], flags[i] = 7, 2.9, row[0] > 0
    row[np.uint8(2)] += flags[0] + flags[i]
    records[i]["count"] += 3
    records[u]["seen"] = records[small]["size"] == 0


def test_indexing_is_pythons():
    def arguments():
        grid = np.arange(12, dtype=np.float32).reshape(3, 4)
        flags = np.array([False, False, False])
        return np.arange(1, 6, dtype=np.int32), grid, flags, np.zeros(3, RECORD), np.zeros(10)

    ours, theirs = arguments(), arguments()
    kernel(indexing)(*ours)
    indexing(*theirs)
    assert [array.tolist() for array in ours] == [array.tolist() for array in theirs]


def numbers(a, b):
    return min(a, b), max(a, b), min(b, 1, a), max(a, 0.5), int(b), a // 2, a % 3, a**2, a < b


@pytest.mark.parametrize(
    ("first", "second"), [(np.int32, np.int64), (np.float32, np.float32), (np.uint8, np.float64)]
)
def test_arithmetic_is_numbas_in_value_and_type(first, second):
    ours, theirs = kernel(numbers), numba.njit(error_model="numpy")(numbers)
    lefts = np.array([-7, 0, 5]).astype(first).tolist()
    lefts += [np.nan, -0.0] * (first is np.float32)
    for a, b in itertools.product(map(first, lefts), map(second, (-3.5, 0, 5))):
        assert repr(ours(a, b)) == repr(theirs(a, b))
    assert ours.nopython_signatures == theirs.nopython_signatures


def loops(start, stop):
    total, last = 0, -99
    for a in range(start, stop):
        for b in range(a):
            total += a * b + 1
        for b in range(stop, a, -2):
            total -= b
        last = a
    for a in range(np.int32(stop)):
        if a == 3:
            break
        total += 1000
    return total, last


def test_loops_are_pythons():
    compiled = kernel(loops)
    for start, stop in itertools.product((-3, 0, 2, 9), repeat=2):
        assert compiled(start, stop) == loops(start, stop)


def handing_round(decorate):
    @decorate
    def moved(inner, by=1):
        return Inner(inner.values[by:], not inner.flag)

    @decorate
    def bump(inner, other):
        inner.values[0] += 100
        return other.values[0] + other.flag

    def walk(outer, out):
        before = now = outer.inner
        for place in range(3):
            made = moved(now)
            before, now = now, made
            out[place] = bump(made, before) + 1000 * bump(made, made)
        first, second = outer.pair
        chosen = first if outer.step > 2 else second
        out[3] = bump(Inner(chosen, True), moved(before, by=outer.step - 1))
        out[4] = outer.pair[outer.step % 2][0] + outer[1][0][0] + len(before.values)

    return walk


@pytest.mark.parametrize("decorate", [routine, inline])
def test_tuples_of_arrays_are_values_though_they_go_by_address(decorate):
    results = []
    for walk in (kernel(handing_round(decorate)), handing_round(lambda function: function)):
        values, out = np.arange(8), np.zeros(5, np.int64)
        walk(Outer(3, Inner(values, True), (values[4:], values[6:])), out)
        results.append((values.tolist(), out.tolist()))
    assert results[0] == results[1]


@routine
def _half(number):
    if number < 0:
        raise OverflowError("below zero")
    return None if number % 2 else number // 2


@routine
def _twos(number):
    half = _half(number)
    return 0 if half is None else 1 + _twos(half + 0)


def test_routines_can_raise_give_none_and_recurse(monkeypatch):
    for shared in (_half, _twos):  # the other compiler may have been at them
        monkeypatch.setitem(globals(), shared.__name__, routine(shared.py_func))
    count = kernel(lambda number: _twos(number))
    assert count(40) == 3
    with pytest.raises(OverflowError, match="below zero"):
        count(-4)


def test_a_routine_is_compiled_once_for_all_widths_and_constants():
    twice = routine(lambda number: 2 * number)

    @kernel
    def total(small):
        held = stack_array(1, np.int8)
        held[0] = -3
        return twice(small[0]) + twice(held[0]) + twice(number=5)

    assert total(np.array([2**30], np.int32)) == 2**31 + 4 and len(twice.signatures) == 1
    for number in (1, 1.5):  # it has no machine code of its own, even for types that it knows
        with pytest.raises(TypeError, match="only a @kernel"):
            twice(number)


def test_an_index_out_of_range_is_caught_with_bounds_checks_on(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    read = inline(lambda grid, a, b: grid[a, b])
    probe = kernel(lambda grid, a, b: read(grid, a, b))
    assert probe(np.eye(2, 3), -2, -3) == 1
    for a, b in ((2, 0), (0, 3), (-3, 0), (0, -4)):
        with pytest.raises(IndexError):
            probe(np.eye(2, 3), a, b)


def guarded(number):
    try:
        return _twos(number)
    except Exception:
        return 0


@pytest.mark.parametrize("compiler", ["tuned"], indirect=True)
def test_what_it_cannot_compile_is_refused():
    with pytest.raises(TypeError, match="no `try`"):
        kernel(guarded)(1)
    inner = kernel(lambda: 1)
    with pytest.raises(TypeError, match="only call a @routine"):
        kernel(lambda: inner())()


@pytest.mark.parametrize("compiler", ["tuned"], indirect=True)
@pytest.mark.parametrize(
    ("name", "unknown"),
    [
        ("sys.implementation.cache_tag", "new"),
        ("platform.machine", lambda: "aarch64"),
        ("sys.platform", "darwin"),
        ("sys.platform", "win32"),
    ],
)
def test_an_untested_python_or_platform_gets_numbas_own_compiler(name, unknown, monkeypatch):
    def made_by():
        compiled = kernel(lambda: 7)
        assert compiled() == 7
        return type(compiled.overloads[()].library).__module__.rpartition(".")[2]

    assert made_by() == "linking"
    monkeypatch.delenv("WRAPBENCH_COMPILER")
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(name, unknown)
        assert choice.chosen() == "plain"
    monkeypatch.setenv("WRAPBENCH_COMPILER", "plain")
    assert made_by() == "plain"


@pytest.mark.parametrize("compiler", ["plain"], indirect=True)
def test_the_compilers_share_no_kernels_and_another_is_refused(monkeypatch):
    plain = caching._machine_digest()
    monkeypatch.setenv("WRAPBENCH_COMPILER", "tuned")
    assert caching._machine_digest() != plain
    monkeypatch.setenv("WRAPBENCH_COMPILER", "fast")
    with pytest.raises(WrapbenchError, match="tuned, plain or public, not 'fast'"):
        kernel(lambda: 7)()


@pytest.mark.parametrize("compiler", ["tuned"], indirect=True)
def test_an_untested_numba_needs_none_of_its_private_parts_and_says_so_once(tmp_path):
    code = (
        "import numba; numba.__version__ += '+untested'\n"
        "import sys, numpy as np\n"
        "for name in ('private', 'plain', 'passes'):\n"
        "    sys.modules[f'wrapbench.runtime.compiler.{name}'] = None\n"
        "from wrapbench.geometry import predicates, topology, weld\n"
        "print(weld.first_equal(np.eye(3)[[0, 1, 0]]), topology.components(3, [0], [2]))"
    )

    def run():
        chosen = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "WRAPBENCH_COMPILER": ""}
        done = subprocess.run(
            [sys.executable, "-c", code], env=chosen, capture_output=True, text=True
        )
        assert done.stdout.startswith("[0 1 0] (2, array([0, 1, 0]"), done.stderr
        assert done.stderr.count("fallback compiler with Numba") == 1
        return done.stderr

    assert "compiling" in run() and "compiling" not in run()
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:-20])
    assert run().count("the cache is of no use") == 1
    assert "compiling" in run() and "compiling" not in run()
