"""A store must never serve the counts of a decoder that has changed since."""

import importlib
import re
import sys
import threading
from collections import deque

import numpy as np
import pymatching
import pytest
from scipy.sparse import csr_matrix

import distill_core
from distill_core import get_decoder

MODULE = """
import numpy as np
import sinter

import guess_helper

BYTE = 0
version = "a"


class Guess(sinter.Decoder):
    version = "1"

    def __init__(self, byte=0):
        self.byte = byte

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        import guess_late

        byte = self.byte ^ BYTE ^ guess_helper.byte() ^ guess_late.BYTE
        return np.full((len(bit_packed_detection_event_data), 1), byte, np.uint8)


def table():
    return {"first": Guess(byte=0), "second": Guess(byte=2)}
"""
FILES = {
    "guess": MODULE,
    "guess_helper": "def byte():\n    return 0\n",
    "guess_late": "BYTE = 0\n",
}
SPECS = ["sinter:guess:Guess", "sinter:guess.Guess", "sinter:guess:table,key=first"]


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Writes the modules, and gives a function that changes one as between two runs."""

    def forget():
        for name in FILES:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def change(name, old, new, reimport=True):
        assert old in FILES[name]
        (tmp_path / f"{name}.py").write_text(FILES[name].replace(old, new))
        if reimport:
            forget()

    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield change
    forget()


@pytest.mark.parametrize(
    "change",
    [
        ("guess", "BYTE = 0", "BYTE = 1"),
        ("guess", 'version = "1"', 'version = "2"'),
        ("guess", 'version = "a"', 'version = "b"'),
        ("guess_helper", "return 0", "return 1"),
        ("guess_late", "BYTE = 0", "BYTE = 1"),
    ],
)
def test_identity_follows_the_source(edit, change):
    before = get_decoder(SPECS[0]).identity
    edit("guess", "", "")
    assert get_decoder(SPECS[0]).identity == before
    edit(*change)
    assert get_decoder(SPECS[0]).identity != before


@pytest.mark.parametrize("spec", [*SPECS, f"limit:weight=7,decoder=({SPECS[0]})"])
def test_a_store_resumes_only_the_same_decoder(edit, tmp_path, spec):
    def run(seed):
        return distill_core.run(
            "steane", decoder=spec, noise="depolarizing:0.01", method="direct", shots=640,
            seed=seed, store=tmp_path / "counts.db", executor="inline",
        )  # fmt: skip

    first = run(1)
    edit("guess", "", "")
    assert run(1).infidelity == first.infidelity
    edit("guess", "BYTE = 0", "BYTE = 1")
    assert run(1).logical_error_rate[0].value > first.logical_error_rate[0].value + 0.5


def test_code_that_is_loaded_is_not_taken_for_the_edited_file(edit):
    get_decoder(SPECS[0])
    edit("guess_helper", "return 0", "return 1", reimport=False)
    stale = get_decoder(SPECS[0]).identity
    edit("guess", "", "")
    assert get_decoder(SPECS[0]).identity != stale


def test_identity_follows_settings_and_keys(edit):
    import guess

    assert get_decoder(SPECS[2]).identity != get_decoder(SPECS[2][:-5] + "second").identity
    guess.one = guess.Guess(guess.Guess(0))
    by_name, as_object = get_decoder("sinter:guess:one"), get_decoder(guess.one)
    guess.one.byte.byte = 1
    assert get_decoder("sinter:guess:one").identity != by_name.identity
    assert get_decoder(guess.one).identity != as_object.identity


def test_settings_of_a_native_decoder_are_read():
    table = "sinter:tesseract_decoder:make_tesseract_sinter_decoders_dict,key=tesseract-"
    short, again, long = (
        get_decoder(f"{table}{beam}-beam").settings["fingerprint"]
        for beam in ("short", "short", "long")
    )
    assert short == again != long


@pytest.mark.parametrize(
    ("make", "can_be_read"),
    [
        (lambda bit: csr_matrix(np.eye(1, 3, bit)), True),
        (lambda bit: deque([bit]), True),
        (lambda bit: re.compile(str(bit)), True),
        (lambda bit: [np.minimum, np.maximum][bit], True),
        (lambda bit: [threading.Lock(), bit], True),
        (lambda bit: pymatching.Matching(np.eye(1, 3, bit) + np.eye(1, 3, 2)), False),
    ],
)
def test_the_fingerprint_goes_by_contents(edit, make, can_be_read):
    import guess

    first, again, other = (
        get_decoder(guess.Guess(make(bit))).settings["fingerprint"] for bit in (0, 0, 1)
    )
    assert first != other
    assert (first == again) == can_be_read
