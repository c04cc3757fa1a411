"""Paths in specs, where files are looked for, and what people type in place of a spec."""

import math
from pathlib import Path

import numpy as np
import pytest

from distill_core import InputError, get_code, get_noise, get_state, run, sweep
from distill_core.registry import spec

HAMMING = "0001111\n0110011\n1010101"
NETWORK = "".join(f'[[links]]\nends=["hub","{n}"]\nnoise="rates:r.txt"\n' for n in (1, 2, 3))
NAMES = [
    "p=0.1.csv", "a,b.txt", "a,header=true", "steane_[[7,1,3]].txt", "copy (1).txt", "(a)",
    "a).txt", "a(.txt", "a+erasure:1.txt", "a+none", "r1..2.txt", "50%.txt", "a,hz=b",
]  # fmt: skip


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.mark.parametrize("folder", ["", "~/"])
@pytest.mark.parametrize("name", NAMES)
def test_any_name_works_in_every_spec(name, folder):
    file, path = Path(name), folder + name
    file.write_text("XZZXI\nIXZZX\nXIXZZ\nZXIXZ")
    assert get_code(path).n == get_code(f"file:{path}").n == 5
    file.write_text("XXXX\nZZZZ")
    assert get_state(f"zero:{path}").parties == 4
    file.write_text(HAMMING)
    for code in (f"css:hx={path},hz={path}", f"css:{path},{path}", f"css:({path}),hz=({path})"):
        assert get_code(code).k == 1
    file.write_text("1 2\n2 3")
    assert get_state(f"graph:{path}").parties == get_state(f"graph:{path},first=1").parties == 3
    file.write_text("H 0\nCX 0 1")
    assert get_state(f"circuit:{path}").parties == 2
    file.write_text("0.3")
    noise = get_noise(f"erasure:0.25+rates:{path}+erasure:0")
    assert (noise.paulis[0, 0], noise.erasure[0]) == pytest.approx((0.1, 0.25))


def test_a_file_named_like_a_spec_changes_nothing():
    for name in ("p=0.1", "0.1,2", "erasure:0.1+none", "steane"):
        Path(name).write_text("XXXX\nZZZZ")
    assert get_noise("erasure:p=0.1").erasure == get_noise("erasure:0.1+none").erasure == 0.1
    assert get_noise("biased:0.1,2").paulis.sum() == pytest.approx(0.1)
    assert (get_code("steane").n, get_code("file:steane").n) == (7, 4)


def test_a_range_in_a_path_is_left_alone():
    Path("r1..2.txt").write_text("0.1")
    results = sweep("five-qubit", noise="rates:r1..2.txt+erasure:0..0.1@2", workers=1)
    assert [each.noise for each in results] == [f"rates:r1..2.txt+erasure:{p}" for p in (0, 0.1)]


def infidelity(p):
    return pytest.approx(run("five-qubit", noise=f"depolarizing:{p}").infidelity.value)


def test_a_networks_paths_are_beside_it():
    Path("net").mkdir()
    Path("net/net.toml").write_text(NETWORK)
    Path("r.txt").write_text("0.2")
    assert run("five-qubit", topology="network:net/net.toml").infidelity.value == infidelity(0.2)
    Path("net/r.txt").write_text("0.01")
    result = run("five-qubit", topology="network:net/net.toml")
    assert result.infidelity.value == infidelity(0.01)
    assert f"took {Path('net/r.txt').resolve()}, not" in " ".join(result.notes)


def test_a_studys_paths_fall_back_to_its_folder():
    Path("study").mkdir()
    Path("study/s.toml").write_text('code = "five-qubit"\nnoise = "rates:r.txt"')
    Path("study/r.txt").write_text("0.01")
    (result,) = sweep(study="study/s.toml")
    assert result.infidelity.value == infidelity(0.01)
    assert "Two files" not in " ".join(result.notes)
    Path("r.txt").write_text("0.2")
    (result,) = sweep(study="study/s.toml")
    assert result.infidelity.value == infidelity(0.2)
    assert f"took {Path('r.txt').resolve()}, not" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("get", "typed", "meant"),
    [
        (get_state, "ghz4", "ghz:4"),
        (get_state, "cluster2x3", "cluster:2x3"),
        (get_code, "surface-5", "surface:5"),
        (get_code, "[[5,1,3]]", "five-qubit"),
        (get_code, "[[72, 12, 6]]", "bb72"),
        (get_code, "[[18,2,3]]", "toric:3"),
        (get_code, "[[6,4]]", "iceberg:6"),
    ],
)
def test_natural_guesses(get, typed, meant):
    assert get(typed).name == meant


@pytest.mark.parametrize(
    ("get", "typed", "hint"),
    [
        (get_noise, "2%", "as in depolarizing:2%"),
        (get_noise, "0.02", "as in depolarizing:0.02"),
        (get_noise, "depolarizing:0.01,0.02", "distill sweep"),
        (get_noise, "depolarizing:0.01..0.1@5", "distill sweep"),
        (get_state, "ghz:3..5", "distill sweep"),
        (get_code, "steane,shor", "distill sweep"),
        (get_code, "bb73", "did you mean bb72"),
        (get_code, "[[11,1,5]]", "no installed code"),
        (get_noise, "idle:1", "idle:t=1,t2=100"),
        (get_code, "a.txt,layout=other", "xz, zx, interleaved"),
    ],
)
def test_hints(get, typed, hint):
    with pytest.raises(InputError, match=hint):
        get(typed)


def test_percentages_and_t2_alone():
    assert np.array_equal(get_noise("biased:0.7%,eta=3").paulis, get_noise("biased:0.007,3").paulis)
    dephasing = [0, 0, (1 - math.exp(-0.01)) / 2]
    assert get_noise("idle:t=1,T2=100").paulis[0] == pytest.approx(dephasing)


def test_an_only_text_option_takes_the_rest_verbatim():
    def factory(steps: str):
        """A plugin's."""

    for text in ("ZZ/XX/five-qubit", "a,b=2%,(c)", "ZZ,first=1"):
        assert spec.arguments(spec.options(factory), text, lambda _, typed: typed)[1] == {
            "steps": text
        }
