import pytest
import stim

import distill_core
from distill_core.testing import check_code


@pytest.mark.parametrize("d", [2, 3, 4, 5])
@pytest.mark.parametrize(("family", "factor"), [("toric", 2), ("surface", 1)])
def test_parameters(family, factor, d):
    code = distill_core.get_code(f"{family}:{d}")
    assert (code.n, code.k, code.d) == (factor * d * d, factor, d)
    check_code(code)
    circuit = stim.Circuit(distill_core.circuit(code, state="bell"))
    assert len(circuit.shortest_graphlike_error()) == d
