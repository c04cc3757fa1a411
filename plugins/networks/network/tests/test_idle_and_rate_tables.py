import math

import pytest

from distill_core import InputError, Timing, get_noise, run
from distill_network.links import idle


@pytest.mark.parametrize(
    "times", ["t=1,t1=5", "1,5,10", "t=1ms,t1=5ms", "t=200us,t1=1ms", "t=12s,t1=1min,t2=120 s"]
)
def test_t1_alone_gives_t2_its_limit(times):
    expected = Timing(t1=5, t2=10).decay(1).paulis
    assert get_noise(f"idle:{times}").paulis == pytest.approx(expected)
    assert idle(1, 5.0).paulis == pytest.approx(expected)


def test_a_bare_pair_under_amplitude_damping():
    result = run(protocol="bare", state="bell", links={1: "none"}, noise="idle:t=1,t1=5")
    assert result.infidelity.value == pytest.approx(1 - (1 + math.exp(-0.1)) ** 2 / 4)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ("t=1ms,t1=5", "every time a unit"),
        ("t=1km,t1=5s", "t must be a time"),
        ("t=inf,t1=inf", "t must be a time"),
        ("t=1,t2=nan", "t2 must be a time"),
        ("t=-1ms,t2=1s", "negative"),
        ("t=1s,t1=1ms,t2=1s", "at most 2 t1"),
    ],
)
def test_bad_times(times, cause):
    with pytest.raises(InputError, match=cause):
        get_noise(f"idle:{times}")


@pytest.mark.parametrize(
    "content",
    [
        "qubit,erasure,comment\n1,0.01,fine\n2,0.02,drifts",
        'erasure,Notes\n0.01,"fine, for 2 days"\n0.02,',
        "qubit;note;erasure\n1;fine;0,01\n2;;0,02",
        "\terasure\tcomment\n0\t0.01\tfine\n1\t0.02\tdrifts",
        "erasure\n0.01\n0.02\nmeasured on: 2020-01-01",
        '{"erasure": [0.01, 0.02]}',
    ],
)
def test_words_beside_the_rates(tmp_path, content):
    (tmp_path / "rates").write_text(content)
    noise = get_noise(f"rates:{tmp_path / 'rates'}")
    assert noise.erasure.tolist() == [0.01, 0.02]
    assert not noise.paulis.any()


@pytest.mark.parametrize(
    "content",
    [
        "p\n0.01 as of last week\n0.02",
        "p,comment\n0,01,fine\n0,02,fine",
        "p,erasure\n0.01,high\n0.02,low",
        '{"loss": [0.1, 0.2]}',
    ],
)
def test_rates_that_could_be_misread_are_refused(tmp_path, content):
    (tmp_path / "rates").write_text(content)
    with pytest.raises(InputError):
        get_noise(f"rates:{tmp_path / 'rates'}")
