"""The checks of `distill_core.testing` pass sound parts, and find each flaw."""

from dataclasses import dataclass

import numpy as np
import pytest

import distill_core
from distill_core import (
    Answer,
    Code,
    Decoder,
    Link,
    Noise,
    State,
    Topology,
    testing,
)


@dataclass
class Flawed(Decoder):
    flaw: str

    def compile(self, problem):
        good = distill_core.compile_decoder(distill_core.get_decoder("lookup"), problem)
        rng, check = np.random.default_rng(0), problem.code.checks[0]

        def decode(syndromes):
            corrections = good.decode(syndromes).corrections
            return {
                "shape": lambda: corrections.T,
                "syndrome": lambda: 0 * corrections,
                "empty": lambda: corrections + 0 * syndromes[0, 0],
                "random": lambda: corrections ^ check * rng.integers(2, size=(len(syndromes), 1)),
                "batch": lambda: corrections ^ check * (len(syndromes) % 2),
                "discard": lambda: Answer(corrections, discard=syndromes.any(axis=1)),
            }.get(self.flaw, lambda: corrections)()

        return decode


@pytest.mark.parametrize(
    ("flaw", "advice"),
    [
        ("shape", "it must be"),
        ("syndrome", "missed the syndrome"),
        ("empty", "empty batch"),
        ("random", "two answers"),
        ("batch", "that shot alone"),
        ("discard", "discards = True"),
        (lambda: 0, "cannot be pickled"),
    ],
)
def test_conformance_finds_each_flaw_of_a_decoder(flaw, advice):
    with pytest.raises(AssertionError, match=advice):
        testing.check_decoder(Flawed(flaw))


class Careless(State):
    def infidelity(self, channels):
        return sum(channel.rate for channel in channels) / 2


class Gap(Topology):
    def routes(self, parties, noise):
        return [(Link("hub", "a", noise), Link("b", "1", noise))] * parties


def test_conformance_finds_flaws_of_other_parts():
    for check, part, advice in [
        (testing.check_code, Code.from_paulis("XXXX,ZZZZ", d=1), "no logical operator of weight 1"),
        (
            testing.check_code,
            Code.from_paulis("ZZIII,IZZII,IIZZI,IIIZZ", d=3),
            "a logical operator",
        ),
        (testing.check_state, Careless([[1, 1, 0, 0], [0, 0, 1, 1]]), "its generators give"),
        (testing.check_topology, Gap(), "where the last one ended"),
        (lambda noise: testing.check_noise(noise, n=5), Noise(np.zeros((3, 3))), "one row"),
    ]:
        with pytest.raises(AssertionError, match=advice):
            check(part)


def test_built_in_parts_conform():
    testing.check_decoder("lookup")
    testing.check_topology("star")
    for noise in ("depolarizing:0.1", "pauli:pz=1", "none"):
        testing.check_noise(noise)
