import pytest
import stim

from distill_core import InputError, get_state
from distill_core.testing import check_state
from oracles import agree, run


def same_state(left, right):
    forms = (get_state(s).tableau().to_stabilizers(canonicalize=True) for s in (left, right))
    return next(forms) == next(forms)


def test_states_of_the_repetition_code():
    assert same_state("plus:repetition:4", "ghz:4")
    assert same_state("zero:repetition:3", "ZII,IZI,IIZ")
    assert same_state("plus:-ZZI,IZZ", "XXX,-ZZI,IZZ")


def test_matrices(tmp_path):
    (tmp_path / "x").write_text("1 1 1")
    (tmp_path / "z").write_text("1 1 0\n0 1 1\n1 0 1")
    assert same_state(f"css:hx={tmp_path / 'x'},hz={tmp_path / 'z'}", "ghz:3")


def test_toric_ground_state():
    check_state("zero:toric:3")
    assert stim.PauliString(get_state("zero:toric:3").paulis()[-1]).pauli_indices("XY") == []
    fast, slow = (
        run("iceberg:4", state="zero:toric:2", method=m, shots=20_000) for m in ("auto", "circuit")
    )
    assert agree(fast.infidelity, slow.infidelity)


@pytest.mark.slow
def test_fifty_parties_on_the_gross_code():
    result = run("bb144", state="zero:toric:5", decoder="bposd")
    assert result.infidelity.value == pytest.approx(result.infidelity_bound, rel=1e-3)
    assert result.infidelity.value / 12 < result.infidelity_per_copy.value < result.infidelity.value


def test_a_code_that_is_not_css():
    with pytest.raises(InputError, match="not a CSS code"):
        get_state("zero:five-qubit")
