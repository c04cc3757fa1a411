"""Slow, plain ways to the same answers, which share no algorithm with the product."""

import itertools
import math
from collections import defaultdict

import numpy as np
import stim
from hypothesis import strategies as st

import distill_core
from distill_core import Code, LogicalChannel, Problem, State, compile_decoder, get_decoder

seeds = st.integers(0, 2**32)


def run(code, **options):
    """`distill_core.run` in this process, seeded."""
    return distill_core.run(code, **{"executor": "inline", "seed": 1} | options)


def random_stabilizers(n, seed):
    rng, simulator = np.random.default_rng(seed), stim.TableauSimulator()
    simulator.set_num_qubits(n)
    for _ in range(rng.integers(2 * n, 10 * n)):
        getattr(simulator, rng.choice(["h", "s", "x", "sqrt_x"]))(int(rng.integers(n)))
        if n > 1:
            simulator.cx(*rng.choice(n, 2, replace=False).tolist())
    tableau = simulator.current_inverse_tableau()
    return [tableau.z_output(qubit) for qubit in range(n)]


def random_code(n, k, seed):
    return Code.from_paulis(random_stabilizers(n, seed)[: n - k])


def random_state(n, seed):
    return State.from_stim(random_stabilizers(n, seed))


def random_channel(k, seed, scale=0.3):
    rng = np.random.default_rng(seed)
    errors = all_bits(2 * k)[1:]
    chances = scale * rng.dirichlet(np.ones(len(errors) + 1)) * (rng.random(len(errors) + 1) < 0.8)
    return LogicalChannel.of(errors, chances[1:], chances[0])


def all_bits(count):
    return np.array(list(itertools.product((0, 1), repeat=count)), np.uint8).reshape(
        2**count, count
    )


def anticommute(left, right):
    return left.astype(int) @ np.roll(right, right.shape[-1] // 2, axis=-1).T % 2


def as_stim(row, sign=0):
    x, z = np.split(row.astype(bool), 2)
    return stim.PauliString.from_numpy(xs=x, zs=z, sign=-1 if sign else 1)


def enumerated_infidelity(state, channels):
    """Sums over every combination of the parties' logical errors."""
    k = channels[0].k
    outcomes = [
        [(np.zeros(2 * k, np.uint8), 1 - c.rate), *zip(c.errors, c.probabilities, strict=True)]
        for c in channels
    ]
    terms = [-math.expm1(sum(math.log1p(-channel.lost) for channel in channels))]
    for combination in itertools.product(*outcomes):
        errors = np.array([error for error, _ in combination])
        by_copy = np.hstack([errors[:, :k].T, errors[:, k:].T])
        if anticommute(by_copy, state.generators).any():
            terms.append(math.prod(chance for _, chance in combination))
    return math.fsum(terms)


def all_errors(paulis):
    """Every error on qubits with these rows (px, py, pz), and its probability."""
    n = len(paulis)
    errors = all_bits(2 * n)
    table = np.array([[1 - x - y - z, x, z, y] for x, y, z in paulis])
    return errors, table[np.arange(n), errors[:, :n] + 2 * errors[:, n:]].prod(axis=1)


def best_failure_rate(syndromes, classes, chances):
    """That of the decoder that picks the likeliest class for each syndrome."""
    table = defaultdict(lambda: defaultdict(float))
    for syndrome, logical, chance in zip(syndromes, classes, chances, strict=True):
        table[syndrome.tobytes()][logical.tobytes()] += chance
    return math.fsum(mass for row in table.values() for mass in sorted(row.values())[:-1])


def enumerated_rate(code, noise, decoder):
    """A decoder's logical error rate, from each of the 4^n errors."""
    errors, chances = all_errors(noise.rates(code.n)[0])
    compiled = compile_decoder(get_decoder(decoder), Problem.of(code, noise))
    left = errors ^ compiled.decode(anticommute(errors, code.checks).astype(np.uint8)).corrections
    return chances[anticommute(left, np.vstack([code.checks, code.basis])).any(axis=1)].sum()


def agree(left, right, sigmas=4):
    """Whether two intervals, or an interval and a number, are within so many standard errors."""
    left, right = (each if isinstance(each, tuple) else (each,) * 3 for each in (left, right))
    error = math.hypot(left[2] - left[1], right[2] - right[1]) / (2 * 1.96)
    return abs(left[0] - right[0]) <= sigmas * error + 1e-12
