import dataclasses
import itertools
import shlex
import time

import pytest

from distill_core import InputError, Noise, Note, Protocol, experiment, get_code, run
from distill_design import design
from distill_design.codes import installed_codes
from distill_design.feeds import links_as_feed
from distill_design.hub_decoders import DecoderOption
from distill_design.hub_estimates import HubEstimates
from distill_design.question import Question
from distill_design.runs import throughput_of
from distill_purify import Chain, Level

pytestmark = pytest.mark.usefixtures("no_recipes")

ONE_LINK = {"state": "bell", "links": {1: "none"}, "noise": "depolarizing:0.0125", "seed": 1}
FAR = "--state bell --noise fiber:2+depolarizing:0.01 --timing period=10us"


def without_seconds(data):
    return {key: value for key, value in data.items() if key != "seconds"}


def assert_is_a_front(found):
    figures = [(-throughput_of(e).value, e.memory, e.infidelity_per_copy.high) for e in found.front]
    for one, other in itertools.permutations(figures, 2):
        assert not all(a <= b for a, b in zip(one, other, strict=True))
    assert figures == sorted(figures)
    for each in found.front:
        assert each.memory == each.qubits["party"] <= (found.memory or each.memory)
        assert each.meets_target == (each.infidelity_per_copy.high <= found.target)
    assert found.best is next((each for each in found.front if each.meets_target), None)


@pytest.mark.slow
@pytest.mark.parametrize(("memory", "pairs"), [(10, 11.05), (30, 4.93)])
def test_it_beats_the_chains_of_pattison_et_al(memory, pairs):
    """Theirs take 18.93 and 6.23 pairs."""
    found = design(1e-12, memory=memory, **ONE_LINK)
    assert 1 / found.best.yield_ <= pairs
    assert found.best.infidelity_per_copy.high <= 1e-12
    assert found.stopped == "complete"
    assert_is_a_front(found)


@pytest.mark.slow
def test_no_chain_of_an_exhaustive_search_does_better():
    target = 1e-5
    setting = {"state": "bell", "noise": "pauli:0.01,0.003,0.02"}
    codes = ["ZZ", "repetition:3", "iceberg:4", "five-qubit", "iceberg:6"]
    levels = [Level(c, cliffords=turn) for c in codes for turn in ((), ["H"], ["SQRT_X"])]

    def best_after(chain, best):
        [pairs] = chain.links
        if pairs.memory > 6 or pairs.yield_ <= best:
            return best
        if pairs.infidelity < target and chain.delivery().infidelity_per_copy.high <= target:
            return pairs.yield_
        for level in levels:
            if level.code.n - 1 + pairs.memory <= 6:
                best = best_after(chain.then(level), best)
        return best

    exhaustive = best_after(Chain(experiment(protocol="bare", **setting)), 0)
    assert exhaustive > 0
    assert design(target, memory=6, **setting).best.yield_ >= exhaustive * (1 - 1e-9)


@pytest.mark.slow
def test_commands_repeat_their_entries_and_a_seed_the_answer(cli):
    line = f"design --target 5e-3 --memory 4 {FAR} --seed 7 --workers 1 --json"
    found = cli(line).json
    assert found["objective"] == "states_per_second"
    for entry in found["front"]:
        program, *words = shlex.split(entry["command"])
        again = cli("", *words, "--json", "--workers", "1").json
        assert program == "distill"
        assert without_seconds(again).items() <= entry.items()
    repeated = cli(line).json
    assert list(map(without_seconds, repeated["front"])) == [
        without_seconds(each) for each in found["front"]
    ]


@pytest.mark.slow
def test_a_code_from_a_file_can_win_and_its_command_is_quoted(cli, tmp_path):
    # [[5,4,1]] has a better rate than any installed level that removes phase flips.
    (tmp_path / "my codes").mkdir()
    (tmp_path / "my codes" / "it's.txt").write_text("XXXXX\n")
    line = "design --target 1e-4 --memory 5 --state bell --noise dephasing:0.001 --json --code"
    best = cli(line, "my codes/it's.txt").json["best"]
    assert best["protocol"] == "purify:(my codes/it's.txt)"
    assert best["yield"] == pytest.approx(0.8 * (1 + 0.998**5) / 2)
    assert cli("", *shlex.split(best["command"])[1:], "--json").json["yield"] == best["yield"]


STRANGER = """
from distill_core import Code, hookimpl

def parity(n: int):
    return Code.from_paulis("X" * max(n, 2), d=1)

def broken():
    raise RuntimeError("no code today")

@hookimpl
def distill_codes():
    return {"parity": parity, "broken": broken}
"""


@pytest.mark.slow
def test_a_strangers_family_is_searched_and_a_broken_code_is_named(add_plugin, shell):
    add_plugin("stranger", STRANGER)
    line = "design --target 1e-4 --memory 3 --state bell --noise dephasing:0.001 --json"
    found = shell(f"{line} --only rivals").json
    assert found["best"]["protocol"] == "purify:parity:3"
    assert "no code today" in found["notes"][-1]


@pytest.mark.slow
def test_recurrence_wins_where_the_source_is_noisy():
    found = design(1e-4, memory=6, source_noise="depolarizing:0.02", noise="none", seed=1)
    assert found.best.protocol.startswith("recurrence:")
    assert_is_a_front(found)


@pytest.mark.parametrize("noise", ["depolarizing:0.003", "depolarizing:0.05", "dephasing:0.02"])
@pytest.mark.parametrize("code", ["five-qubit", "steane", "shor", "gottesman:3", "iceberg:6"])
@pytest.mark.parametrize(
    "decoding", [DecoderOption("ml"), DecoderOption("detect", True, 0)], ids=str
)
def test_the_estimates_that_prune_are_optimistic(code, noise, decoding):
    setting = {"state": "bell", "noise": noise}
    question = Question(1e-3, setting, 1)
    estimate = HubEstimates(question, links_as_feed(question)).optimistic(get_code(code), decoding)
    exact = run(code, decoder=decoding.spec, executor="inline", **setting)
    assert estimate.infidelity <= exact.infidelity_per_copy.value
    assert estimate.yield_ >= exact.yield_ * 0.99


@pytest.mark.slow
def test_a_search_that_runs_out_of_time_says_so():
    found = design(1e-9, max_seconds=1e-9, seed=1)
    assert (found.stopped, found.best, found.nearest.protocol) == ("time", None, "bare")
    assert found.notes[0].startswith("Time ran out while searching")


class _Stuck(Protocol):
    def figures(self, experiment):
        self.is_entered = True
        for _ in range(600):
            time.sleep(0.1)
        raise AssertionError("nothing ended it")


@pytest.mark.slow
def test_a_run_that_never_looks_at_the_time_is_ended():
    installed_codes()
    found = design(1e-2, memory=1, max_seconds=1, protocol=(stuck := _Stuck()))
    assert (stuck.is_entered, found.stopped) == (True, "time")
    assert "the given protocols" in found.notes[0]


@pytest.mark.slow
def test_notes_are_shown_by_their_kind_and_not_their_words():
    found = design(0.5, memory=1, state="bell")
    assert "Searched" in " ".join(found.notes)
    assert "Searched" not in str(found)
    notes = [Note("Mind the gap.", "accuracy"), "A rough guide to correlated noise."]
    shown = str(dataclasses.replace(found, best=dataclasses.replace(found.best, notes=notes)))
    assert "Mind the gap." in shown
    assert "rough guide" not in shown


@pytest.mark.slow
def test_objects_have_no_command_and_candidates_export_their_state():
    found = design(1e-3, memory=4, state="bell", noise=Noise([0.003] * 3))
    assert found.best.command is None
    assert found.best.density_matrix().trace() == pytest.approx(1)
    assert len(repr(found)) < 100
    assert found.best.protocol in found._repr_html_()


@pytest.mark.slow
def test_the_output_fits_the_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    out = cli("design --target 1e-3 --memory 4 --parties 4 --p 0.01").out
    assert max(map(len, out.splitlines())) <= 60
    assert "distill run --protocol" in out


@pytest.mark.slow
def test_a_figure_is_replaced_whole_or_not_at_all(cli, tmp_path, monkeypatch):
    line = "design --target 1e-3 --memory 4 --state bell --plot front.svg"
    assert cli(line).status == 0
    drawn = (tmp_path / "front.svg").read_bytes()
    assert b"<svg" in drawn
    assert b"purify:iceberg:4 (4 qubits" in drawn

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.replace", fail)
    failed = cli(line)
    assert failed.status != 0
    assert "No space left" in failed.err
    assert "The best yield" in failed.out
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [drawn]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": 0}, "target = 0 is out of range"),
        ({"target": "nan"}, "target must be a number"),
        ({"memory": 0}, "memory = 0 is out of range"),
        ({"memory": 2.5}, "whole number"),
        ({"max_seconds": -1}, "max-seconds"),
        ({"code": "missing.txt"}, "missing.txt"),
        ({"decoder": "mpwm"}, "no decoder"),
        ({"rounds": 0}, "rounds"),
        ({"workers": 0}, "workers"),
        ({"workers": 10**6}, "workers"),
        ({"rounds": 1000}, "rounds"),
        ({"decoding": "global"}, "local or joint"),
        ({"output": "raw"}, "encoded or bare"),
        ({"only": "purify"}, "hub or rivals"),
        ({"only": "rivals", "output": "encoded"}, "no encoded output"),
        ({"hub_memory": 0}, "hub-memory"),
        ({"protocol": "purfy:ZZ"}, "no protocol 'purfy'"),
        ({"protocol": "hub"}, "needs a code"),
        ({"device": "missing.toml"}, "missing.toml"),
        ({"store": "missing/counts.db"}, "counts.db"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**64}, "seed"),
        ({"memory": True}, "memory must be a number"),
        ({"memory": "1e999999"}, "memory must be a number"),
        ({"noise": Noise([[0.1, 0, 0], [0.2, 0, 0]])}, "one rate for a link"),
        ({"noise": "erasure:1", "memory": 2}, "no protocol delivers anything"),
    ],
)
def test_bad_questions_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        design(**{"target": 1e-3, **options})
