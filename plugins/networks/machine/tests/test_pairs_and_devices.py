import io

import numpy as np
import pytest
import stim

import distill_core
from distill_core import InputError, Interval, Outcome, Protocol, experiment, get_noise
from distill_machine import Machine

PSI_MINUS = np.array([0, 1, -1, 0]) / np.sqrt(2)


class Anything(Protocol):
    takes = frozenset({"machine", "timing", "gate_noise", "memory", "hub_memory"})

    def figures(self, experiment):
        return Outcome(Interval.exact(0.0), Interval.exact(1.0))


def built(**options):
    return experiment(protocol=Anything(), **options)


def test_channels_add_noise_and_loss_lowers_the_success_in_any_order():
    parts = ["pairs:fidelity=0.97,success=0.5", "fiber:50", "depolarizing:0.01"]
    for order in (parts, parts[::-1]):
        link = get_noise("+".join(order))
        assert link.pairs.success == pytest.approx(0.05)
        assert (link.km, link.erasure.any()) == (50, False)
        assert link.paulis.sum() == pytest.approx(0.03 + 0.01 - 4 / 3 * 0.03 * 0.01)


def test_a_rate_brings_a_clock_and_links_may_differ():
    machine = Machine(
        built(noise="pairs:rate=180", links={1: "none", 3: "pairs:rate=90+erasure:0.5"})
    )
    rates = [machine.success(machine.links_to(p)[0].noise) / machine.timing.period for p in (1, 2)]
    assert rates == pytest.approx([180, 45])
    assert machine.nodes == ["hub", "2", "3"]


def test_a_relay_ends_a_link_of_pairs_and_passes_plain_qubits():
    for noise, links in (("pairs:success=0.1", 3), ("erasure:0.1", 1)):
        assert len(Machine(built(noise=noise, topology="chain")).links_to(2)) == links


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("pairs:rate=1,success=0.1", "not both"),
        ("pairs:rate=0", "above 0"),
        ("pairs:fidelity=1.1", "out of range"),
        ("pairs+pairs", "one source of pairs"),
    ],
)
def test_bad_links_are_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        get_noise(spec)


def measured_pair():
    """A singlet with X, Y and Z errors at 0.01, 0.02 and 0.03, and a coherent part."""
    state = np.outer(PSI_MINUS, PSI_MINUS)
    matrix = 0.94 * state.astype(complex)
    for letter, chance in zip("XYZ", (0.01, 0.02, 0.03), strict=True):
        error = stim.PauliString(f"{letter}I").to_unitary_matrix(endian="big")
        matrix += chance * error @ state @ error.conj().T
    matrix[0, 3] += 0.004j
    matrix[3, 0] -= 0.004j
    return matrix


def as_npy(matrix):
    np.save(buffer := io.BytesIO(), matrix)
    return buffer.getvalue()


def by_savetxt(matrix):
    np.savetxt(buffer := io.BytesIO(), matrix, header="tomography, run 7")
    return buffer.getvalue()


def in_cells(matrix, cell, between, end="\n"):
    return "".join(between.join(cell.format(z.real, z.imag) for z in row) + end for row in matrix)


@pytest.mark.parametrize(
    "written",
    [
        as_npy,
        by_savetxt,
        lambda matrix: repr(matrix).encode(),
        lambda matrix: str(matrix.tolist()).encode(),
        lambda matrix: (
            b"rho = [%b];"
            % in_cells(matrix, "{:.4f} + {:.4f}i", "  ", ";\n").replace("+ -", "- ").encode()
        ),
        lambda matrix: ("HH,HV,VH,VV\r\n" + in_cells(matrix, "{:.4f}{:+.4f}i", ",", "\r\n")).encode(
            "utf-16"
        ),
        lambda matrix: in_cells(matrix, "{:.4f}{:+.4f}i", ";").replace(".", ",").encode(),
    ],
)
def test_a_measured_pair_is_twirled_about_its_nearest_bell_state(tmp_path, written):
    (path := tmp_path / "rho.dat").write_bytes(written(measured_pair()))
    link = get_noise(f"pairs:state={path},rate=100")
    assert link.paulis[0] == pytest.approx([0.01, 0.02, 0.03], abs=1e-6)
    (note,) = link.notes
    assert "(|01> - |10>)" in note
    assert "twirled" in note


def test_a_phase_that_twirling_wastes_is_pointed_out(tmp_path):
    turned = np.array([1, 0, 0, np.exp(0.5j)]) / np.sqrt(2)
    np.save(path := tmp_path / "rho.npy", np.outer(turned, turned.conj()))
    link = get_noise(f"pairs:state={path}")
    assert link.paulis[0] == pytest.approx([0, 0, np.sin(0.25) ** 2], abs=1e-12)
    assert "would give fidelity 1." in link.notes[1]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(4), "trace is 4"),
        (np.diag([0.7, 0.6, -0.3, 0]), "eigenvalue -0.3"),
        (np.triu(np.ones((4, 4))) / 4, "not Hermitian"),
        (np.eye(3) / 3, "9 numbers"),
    ],
)
def test_a_matrix_that_is_no_state_is_refused(tmp_path, matrix, cause):
    np.savetxt(path := tmp_path / "rho.txt", matrix)
    with pytest.raises(InputError, match=cause):
        get_noise(f"pairs:state={path}")


def test_a_device_stands_for_its_flags_and_flags_override_single_values():
    ions = built(device="ions", timing="t2=1s", gate_noise="gate=0.005", links={3: "pairs:rate=9"})
    assert ions.timing == distill_core.Timing(cycle=200 * 1e-6, measure=500 * 1e-6, t2=1.0)
    assert ions.hardware.gate_rates == (0.005, 0.001, 0, 0)
    assert [route and route[0].noise.pairs.rate for route in ions.routes] == [(), 180, 9]
    assert (ions.memory, built(device="ions", memory=6).memory) == (4, 6)
    assert built(device="nv").hardware.gate_rates.measure == pytest.approx((0.07 + 0.005) / 2)
    assert built(device="nv", gate_noise="measure=0.001").hardware.gate_rates.measure == 0.001
    swept = distill_core.sweep(protocol=Anything(), device="data-centre", timing="t2=1..2@2s")
    assert [",t1=1s,t2=" in each.timing for each in swept] == [True, True]


def test_a_device_file_finds_its_pair_beside_it(tmp_path):
    (folder := tmp_path / "lab, 2").mkdir()
    np.save(folder / "rho.npy", measured_pair())
    text = '[link]\nstate = "rho.npy"\nrate = "180/s"\n[links.2]\nfidelity = 0.9\nkm = 50\n'
    (folder / "lab.toml").write_text(text, "utf-8-sig")
    first, second, _ = (route[0].noise for route in built(device=folder / "lab.toml").routes)
    assert (first.paulis.sum(), second.paulis.sum()) == pytest.approx((0.06, 0.1))
    assert second.pairs == pytest.approx((0.1, 180))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[link]\nfidelty = 0.9", "no key 'fidelty'; did you mean fidelity"),
        ("[link]\nrate = 1\n[timing]\nt2 = 10", "t2 = 10 needs a unit"),
        ('[link]\nrate = 1\n[timing]\nt2 = "10"', "t2 needs a number and a unit"),
        ("[link]\nrate = 1\n[timing]\nt2 = 10s", "not valid TOML"),
        ('[link]\nfidelity = "0,9"', "a decimal point is a dot"),
        ("[link]\nrate = 1\n[gate]\ngate = 0.1", "did you mean gates"),
        ("memory = 4", r"needs a \[link\]"),
    ],
)
def test_a_slip_in_a_device_file_is_named(tmp_path, text, cause):
    (path := tmp_path / "lab.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        built(device=path)


def test_a_protocol_that_does_not_know_the_machine_is_refused_where_it_would_be_wrong():
    class Earlier(Anything):
        takes = frozenset({"timing", "gate_noise"})

    assert experiment(protocol=Earlier(), noise="pairs:fidelity=0.9,rate=5").timing is None
    for options in ({"noise": "pairs", "gate_noise": 0.01}, {"timing": "cutoff=1s"}, {"memory": 3}):
        with pytest.raises(InputError, match="does not take"):
            experiment(protocol=Earlier(), **options)
