"""The noise rate at which distilling stops paying."""

import numpy as np
import pytest

from distill_core import breakeven
from oracles import run


@pytest.mark.slow
def test_sampled_break_even_holds_the_exact_one(cli):
    exact = cli("breakeven --code toric:3 --json").json
    sampled = breakeven("toric:3", method="direct", rel_error=0.03, seed=1, executor="inline")
    assert exact["breakeven"]["value"] < exact["breakeven_k"]["value"]
    for key in ("breakeven", "breakeven_k"):
        found = getattr(sampled, key)
        assert found.low <= exact[key]["value"] <= found.high
        assert found.half_width <= 0.03 * found.value


@pytest.mark.slow
def test_break_even_of_other_channels(cli):
    assert cli("breakeven --code five-qubit --noise erasure --json").json["breakeven"][
        "value"
    ] == pytest.approx(0.5)
    assert cli("breakeven --code iceberg:6 --json").json["breakeven"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "value"),
    [("fiber", 50 * np.log10(2)), ("teleport", 1 - 0.1376276), ("erasure+bitflip:0", 0.5)],
)
def test_break_even_in_the_channels_own_terms(noise, value):
    found = breakeven("five-qubit", noise=noise, executor="inline").breakeven
    assert found == pytest.approx((value,) * 3, rel=1e-6)


@pytest.mark.slow
def test_break_even_above_a_floor_of_source_noise():
    options = {"state": "ghz:3", "source_noise": "depolarizing:0.003"}
    found = breakeven("five-qubit", **options, executor="inline")
    there = run("five-qubit", **options, noise=f"depolarizing:{found.breakeven.value}")
    assert there.infidelity.value == pytest.approx(there.bare_infidelity)
    assert found.breakeven.value > 0.1
    assert "lowest rates" in found.details["notes"]["breakeven"]


@pytest.mark.slow
def test_break_even_where_the_first_shots_show_no_gain(monkeypatch):
    monkeypatch.setattr("distill_core.builtin.breakeven.search._FIRST_SHOTS", 20)
    options = {"code": "steane", "executor": "inline", "seed": 1}
    found = breakeven(**options, method="direct", rel_error=0.2).breakeven
    assert found.low <= breakeven(**options).breakeven.value <= found.high
