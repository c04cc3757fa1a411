"""How the recorded points are written and run, and what their seeded draws depend on."""

import hashlib
import json
import sqlite3
from contextlib import closing
from importlib import metadata

import stim

import distill_core

QUICK = "--seed 1 --workers 1 --json"
LOSSY = "erasure:0.05+depolarizing:0.02"
SOURCE = {"state": "bell", "source_noise": "depolarizing:0.01"}


def point(code, decoder, method, noise, shots=None, **more):
    return {
        "code": code,
        "decoder": decoder,
        "method": method,
        "noise": noise,
        "shots": shots,
    } | more


class Idle:
    """A sinter decoder that never predicts a flip. A recorded store names it by this module."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return 0 * bit_packed_detection_event_data[:, :1]


def run(chosen, **options):
    return distill_core.run(**chosen, seed=1, executor="inline", **options)


def stored_keys(store):
    with closing(sqlite3.connect(store)) as db:
        return list(map(list, db.execute("SELECT DISTINCT errors, decoder FROM counts ORDER BY 1")))


def output_state(result):
    """The chance of each error of a delivered copy, or None if the result does not hold them."""
    try:
        return {error: chance._asdict() for error, chance in result.copy_errors().items()}
    except distill_core.InputError:
        return None


def environment():
    """Seeded draws repeat only where these are equal. Stim's depend on the SIMD width."""
    simulator = stim.FlipSimulator(batch_size=1024, seed=1)
    simulator.do(stim.Circuit("DEPOLARIZE1(0.2) 0 1\nM 0 1\nH 0\nM 0"))
    draws = hashlib.sha256(simulator.get_measurement_flips().tobytes()).hexdigest()[:16]
    versions = {name: metadata.version(name) for name in ("numpy", "stim", "pymatching")}
    return versions | {"stim draws": draws}


def recorded(release, name):
    return json.loads((release.DATA / f"{name}.json").read_text())


def outvoted(p):
    """The chance that most of three bits flip."""
    return 3 * p**2 - 2 * p**3


def either(p, q):
    """The chance that exactly one of two independent things happens."""
    return p * (1 - q) + q * (1 - p)
