"""Parts that differ anywhere have counts of their own, and equal ones share theirs."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import numpy as np
import pymatching
import pytest
from scipy import sparse

import distill_core
from distill_core import Answer, Decoder, Noise, get_decoder
from distill_core.decoding.named import plain
from distill_core.engine.method_choice import named_method


class Holder(Decoder):
    version = "1"

    def __init__(self, value):
        self._value = value

    def compile(self, problem):
        """The value is a matrix from syndromes to corrections."""
        return lambda syndromes: syndromes @ self._value.toarray() % 2


@dataclass
class Options:
    shown: object
    hidden: object = field(default=None, repr=False)


@dataclass
class Whole:
    value: object


def one_at(place, size=2000):
    return np.eye(1, size, place + 1000, dtype=np.uint8)


def looped(bit):
    value = SimpleNamespace(bit=bit)
    value.itself = value
    return value


VALUES = {
    "csr": lambda bit: sparse.csr_matrix(one_at(bit)),
    "lil": lambda bit: sparse.lil_array(one_at(bit)),
    "dok": lambda bit: sparse.dok_matrix(one_at(bit)),
    "shape": lambda bit: np.zeros((2 + bit, 3 - bit)),
    "dtype": lambda bit: np.full(3, 255).astype([np.uint8, np.int8][bit]),
    "objects": lambda bit: np.array([[bit], None], object),
    "long array": lambda bit: Whole(one_at(bit)),
    "last digits": lambda bit: Whole(np.array([0.1 + bit * 1e-12])),
    "hidden field": lambda bit: Options(1, bit),
    "deque": lambda bit: deque([one_at(bit)]),
    "set": lambda bit: {"a", str(bit)},
    "keys": lambda bit: {1: bit, "1": 0},
    "closure": lambda bit: lambda: bit,
    "code": lambda bit: [lambda: 0, lambda: 1][bit],
    "partial": lambda bit: partial(np.add, one_at(bit)),
    "method": lambda bit: one_at(bit).dot,
    "generator": np.random.default_rng,
    "noise": lambda bit: Noise(np.array([[0.1, 0, bit * 1e-11]]), np.zeros(1)),
    "code object": lambda bit: distill_core.get_code(["ZZI,IZZ", "XXI,IXX"][bit]),
    "lock": lambda bit: SimpleNamespace(bit=bit, lock=threading.Lock()),
    "loop": looped,
}


@pytest.mark.parametrize("make", VALUES.values(), ids=VALUES)
def test_identity_goes_by_contents(make):
    first, again, other = (get_decoder(Holder(make(bit))).identity for bit in (0, 0, 1))
    assert first == again != other


def test_what_cannot_be_read_equals_nothing():
    first, second = (pymatching.Matching(np.array(each)) for each in ([[1, 1, 0]], [[0, 1, 1]]))
    assert get_decoder(Holder(first)).identity != get_decoder(Holder(second)).identity


def test_slots_and_the_closures_of_a_class_count():
    def with_closure(bit):
        class Local(Holder):
            def compile(self, problem):
                return bit

        return Local(None)

    def with_slot(bit):
        class Local(Holder):
            __slots__ = ("_value",)

        return Local(bit)

    for make in (with_closure, with_slot):
        first, again, other = (get_decoder(make(bit)).identity for bit in (0, 0, 1))
        assert first == again != other


@pytest.mark.parametrize(
    "value", [1j, b"a", Fraction(1, 3), np.int64(3), {1, 2}, range(3), Whole((1, "a")), int, abs]
)
def test_a_repr_that_shows_everything_stays_the_key(value):
    assert plain(value) == repr(value)


def test_decoders_that_differ_in_a_sparse_matrix_have_their_own_counts(tmp_path):
    # Both correct one of the three single flips, which are not equally likely.
    decoders = [Holder(sparse.csr_matrix(([1], ([i], [2 * i])), (2, 6))) for i in (0, 1)]
    noise = Noise(np.array([[0.2, 0, 0], [0, 0, 0], [0.05, 0, 0]]), np.zeros(3))
    options = {"state": "bell", "noise": noise, "executor": "inline", "method": "exact"}
    swept = distill_core.sweep("ZZI,IZZ", decoder=decoders, **options)
    stored = [
        distill_core.run("ZZI,IZZ", decoder=each, store=tmp_path / "s.db", **options)
        for each in decoders
    ]
    for results in (swept, stored):
        rates = [result.logical_error_rate[0].value for result in results]
        assert rates == pytest.approx([0.05, 0.2])


def test_methods_are_told_apart_by_their_contents():
    def identity(bit):
        method = distill_core.get_method("direct")
        method.version, method.table = "1", sparse.csr_matrix(one_at(bit))
        return named_method(method).identity

    assert identity(0) == identity(0) != identity(1)


def test_noises_with_one_name_have_their_own_counts(tmp_path):
    options = {"state": "bell", "executor": "inline", "store": tmp_path / "s.db"}
    noises = [Noise([p, 0, 0]) for p in (0.1, 0.2)]
    assert noises[0].name == noises[1].name
    distill_core.sweep("ZZI,IZZ", noise=noises, **options)
    rates = [result.logical_error_rate[0].value for result in distill_core.load(options["store"])]
    assert rates == pytest.approx([0.028, 0.104])


def test_seconds_leave_out_compiling(monkeypatch):
    skipped, real = [0.0], time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: real() + skipped[0])

    class SlowToCompile(Decoder):
        def compile(self, problem):
            skipped[0] += 1000
            return lambda syndromes: Answer(flips=np.zeros((len(syndromes), 2), np.uint8))

    result = distill_core.run(
        "steane", decoder=SlowToCompile(), method="direct", shots=200, executor="inline"
    )
    assert skipped[0] >= 1000 > result.seconds > 0
