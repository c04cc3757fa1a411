"""What `design` concludes: easing never hurts, limits are true, and rivals meet on equal terms."""

import dataclasses
import json
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import Interval, Outcome, Protocol, get_code, load, run
from distill_design import design
from distill_design.budget import TimeBudget
from distill_design.caveats import on_the_contest
from distill_design.chains import chain_proposal
from distill_design.codes import InstalledCodes, given_codes
from distill_design.contest import Contest
from distill_design.feeds import chain_as_feed
from distill_design.hub_decoders import DecoderOption
from distill_design.hub_estimates import HubEstimates
from distill_design.proposals import Ceiling, Proposal
from distill_design.question import Question
from distill_design.runs import Runs, throughput_of
from distill_design.sampling import Sample
from distill_design.words import name_of
from distill_purify import Chain, Level

pytestmark = pytest.mark.slow  # a search first builds every installed code

PAIR = {"state": "bell", "links": {1: "none"}, "seed": 1, "workers": 1}


def contest_for(target, memory=None, **setting):
    question, budget = Question(target, setting, 5, memory, workers=1), TimeBudget(600)
    return Contest(question, Runs(question, budget), budget)


EASINGS = {"target": 2, "memory": 1.5, "errors": 0.7, "gates": 0.5, "t2": 3}


def best_of(is_timed, target, memory, errors, gates, t2):
    found = design(
        target, memory=int(memory), noise=f"fiber:1+depolarizing:{errors}", gate_noise=gates,
        timing=f"t2={t2}s" if is_timed else None, output="bare", limits=False, **PAIR,
    )  # fmt: skip
    assert found.stopped == "complete"
    return throughput_of(found.best) if found.best else Interval.exact(0)


@pytest.mark.parametrize("is_timed", [False, True])
@settings(max_examples=2)
@given(
    st.fixed_dictionaries({
        "target": st.sampled_from([6e-3, 1e-2]),
        "memory": st.just(2),
        "errors": st.sampled_from([0.009, 0.012]),
        "gates": st.sampled_from([1e-4, 0]),
        "t2": st.sampled_from([0.05, 1]),
    }),
    st.permutations(list(EASINGS)),
)  # fmt: skip
def test_easing_never_gives_a_worse_answer(is_timed, asked, order):
    """With the real search for recipes. Rates from the clock may differ within their intervals."""
    before = best_of(is_timed, **asked)
    for names in (order[:1], order[1:]):
        asked = asked | {name: asked[name] * EASINGS[name] for name in names}
        after = best_of(is_timed, **asked)
        assert after.high >= before.low * (1 - 1e-9)
        before = after
    assert after.low > 0


def test_more_memory_never_lowers_the_rate():
    # More lanes queue for the link and decay meanwhile, until they would miss the target.
    setting = {
        "noise": "pairs:fidelity=0.99,rate=1000",
        "timing": "cycle=5ms,t2=1s",
        "state": "bell",
    }
    rates, held = [], []
    for memory in (2, 4, 16):
        contest = contest_for(0.034, memory, **setting)
        contest.offer(Proposal({"protocol": "bare"}))
        rates.append(contest.best.throughput)
        held.append(contest.best.memory)
    assert rates == sorted(rates)
    assert rates[-1] > rates[0]
    assert held[-1] < 16


@pytest.mark.parametrize("memory", [6, 12, 40])
@pytest.mark.parametrize("links", [None, {1: "none"}])
def test_no_run_passes_the_ceiling_that_prunes(memory, links):
    setting = {"state": "bell", "noise": "fiber:2+depolarizing:0.02", "timing": "t2=1s"}
    question = Question(1e-3, {**setting, "links": links}, 1, memory)
    chain = Chain(question.bare).then(Level("iceberg:4"))
    proposal = chain_proposal(question, chain)
    result = run(
        protocol=chain.spec, memory=memory, shots=2000, seed=1, workers=1, **question.setting
    )
    assert throughput_of(result).low <= Ceiling(question).within(proposal)
    assert result.infidelity_per_copy.high >= proposal.infidelity


@pytest.mark.parametrize("hub_memory", [None, 120])
@pytest.mark.parametrize("decoder", ["detect", "bp4"])
def test_no_run_over_pairs_passes_the_ceiling_of_the_hubs_protocol(decoder, hub_memory):
    setting = {"state": "bell", "noise": "fiber:2+depolarizing:0.01", "timing": "t2=1s"}
    question = Question(1e-3, setting, 1, 60, hub_memory)
    feed = chain_as_feed(question, Chain(question.bare))
    option = DecoderOption(decoder, decoder == "detect", 0 if decoder == "detect" else None)
    best = HubEstimates(question, feed).optimistic(get_code("five-qubit"), option)
    proposal = Proposal({}, 0, best.yield_, 9, 18, best.rate, awaits_heralds=True)
    result = run(
        "five-qubit", protocol="hub:after=bare", decoder=decoder, memory=60, hub_memory=hub_memory,
        shots=2000, seed=1, executor="inline", **setting,
    )  # fmt: skip
    speed = throughput_of(result)
    assert speed.low <= Ceiling(question).within(proposal) < 2 * speed.value


def test_a_cutoff_is_chosen_where_waits_miss_the_target():
    contest = contest_for(
        0.2, 1, noise="pairs:fidelity=0.96,success=0.01", timing="cycle=0s,t2=1ms"
    )
    alone = contest.offer(Proposal({"protocol": "bare"}, with_cutoff=0.1))
    assert (alone.infidelity > 0.2, contest.best) == (True, None)
    contest.try_cutoffs()
    assert "cutoff" in contest.best.result.timing
    assert contest.best.infidelity <= 0.2


def test_sending_and_dropping_needs_no_gate(no_recipes):
    noise = "fiber:0.1+depolarizing:0.0001"
    best = design(1e-3, memory=2, noise=noise, gate_noise=0.005, output="bare").best
    assert best.protocol == "bare:lost=drop"
    assert best.infidelity.value == pytest.approx(3e-4, rel=1e-3)
    assert not best.estimated


def test_each_limit_is_the_least_change_and_its_command_confirms_it(cli):
    asked = {"noise": "depolarizing:0.02", "gate_noise": 1e-3, "output": "bare", **PAIR}
    found = design(8e-3, memory=2, **asked)
    assert found.best is None
    limits = {each.name: each for each in found.limits}
    assert {"memory limit", "links"} <= {name for name in limits if limits[name].meets_target}
    assert "hub" not in " ".join(each.change for each in found.limits)
    qubits = int(limits["memory limit"].change.split()[1])
    assert qubits == 3  # which double selection needs
    again = cli("", *shlex.split(found.eased["memory limit"].command)[1:], "--json").json
    assert again["infidelity_per_copy"]["high"] == limits["memory limit"].infidelity <= 8e-3
    assert again["qubits"]["party"] <= qubits
    assert f"with {qubits} qubits" in found.notes[0]


def test_a_lab_gets_the_published_optimum_and_its_circuit(cli, tmp_path):
    """Krastanov, Albert and Jiang plot 0.0062 for three qubits at this noise."""
    (tmp_path / "lab.toml").write_text(
        "memory = 3\nparty_at_hub = 1\n[link]\nfidelity = 0.9\n"
        "[gates]\ngate = 0.009375\nmeasure = 0.01\n"
    )
    found = cli("design --device lab.toml --state bell --output bare -o out --json").json
    best = found["best"]
    assert (found["target"], found["memory"]) == (None, 3)
    assert best["infidelity"]["value"] <= 0.00627
    assert best["infidelity"]["value"] == min(e["infidelity"]["value"] for e in found["front"])
    assert json.loads((tmp_path / "out/design.json").read_text()) == found
    assert (tmp_path / "out/recipe.stim").read_text().strip() == best["circuit"].strip()
    by_file = cli("run --device lab.toml --state bell --protocol recipe:out/recipe.stim --json")
    by_command = cli("", *shlex.split((tmp_path / "out/command.sh").read_text())[1:], "--json")
    for again in (by_file, by_command):
        assert again.json["infidelity"] == pytest.approx(best["infidelity"])


def test_a_pair_recipe_feeds_the_teleportation_of_other_states():
    hardware = {"noise": "pairs:fidelity=0.9", "gate_noise": "gate=0.002", "output": "bare"}
    best = design(memory=3, state="line:3", **hardware).best
    assert best.protocol.startswith("purify:(recipe:")
    assert name_of(best).startswith(f"purify:({best.protocol.count('pair')}-pair recipe)")


def test_encoded_copies_are_ranked_apart(no_recipes):
    found = design(
        0.02, memory=7, state="bell", noise="depolarizing:0.03", gate_noise=1e-4, seed=1, workers=1,
        limits=False,
    )  # fmt: skip
    assert (found.output, found.encoded.output) == ("bare", "encoded")
    assert all(e.output == "bare" for e in found.front if e.protocol.startswith("hub"))
    assert all(e.protocol.startswith("hub") for e in found.encoded.front)
    assert "Un-encoding them is not counted" in " ".join(str(found).split())


def test_each_side_can_be_searched_alone(cli, no_recipes):
    asked = {"memory": 6, "state": "bell", "noise": "depolarizing:0.01", "limits": False}
    both, hub, rivals = (design(1e-3, only=only, **asked) for only in (None, "hub", "rivals"))
    assert {each.protocol.partition(":")[0] for each in hub.front} == {"hub"}
    assert not any(each.protocol.startswith("hub") for each in rivals.front)
    assert both.best.yield_ == max(hub.best.yield_, rivals.best.yield_)
    assert "leaves out the rivals" in cli("design --target 0.1 --memory 3 --only hub").out


def test_a_chain_may_correct_one_error_and_discard_on_more(cli, no_recipes):
    best = design(9e-4, memory=30, noise="depolarizing:0.01", only="rivals").best
    assert best.protocol.startswith("purify:cap:30@")
    # No error or one, and the heavier errors that look like those are under 0.1% of the rest.
    assert best.yield_ == pytest.approx((0.99**30 + 0.3 * 0.99**29) * 20 / 30, rel=1e-3)
    assert cli("", *shlex.split(best.command)[1:], "--json").json["yield"] == best.yield_


def test_the_hubs_memory_rules_protocols_out(no_recipes):
    free, tight = (
        design(1e-2, memory=4, hub_memory=qubits, limits=False).best for qubits in (None, 3)
    )
    assert free.qubits["hub"] > 3 >= tight.qubits["hub"]
    assert tight.yield_ < free.yield_


class _Magic(Protocol):
    def figures(self, experiment):
        return Outcome(Interval.exact(1e-9), Interval.exact(0.9))


def test_the_users_protocols_compete(no_recipes):
    found = design(1e-3, memory=3, protocol=[_Magic(), "dejmps:1", "dejmps:9"], **PAIR)
    assert found.best.yield_ == 0.9
    notes = " ".join(found.notes)
    assert "dejmps:1 has an infidelity" in notes
    assert "dejmps:9 is left out" in notes


def test_a_second_search_reuses_the_counts(tmp_path, monkeypatch, no_recipes):
    asked = {"noise": "pairs:fidelity=0.99,rate=100", "store": tmp_path / "counts.db", **PAIR}
    first = design(0.005, memory=2, limits=False, **asked)
    assert any(each.shots for each in load(asked["store"]))
    monkeypatch.setattr("distill_machine.Process.worker", None)  # so no more can be sampled
    second = design(0.005, memory=2, limits=False, **asked)
    assert "plugin failed" not in " ".join(second.notes)
    assert second.nearest.states_per_second == first.nearest.states_per_second


def sampled(target, *shots):
    contest = contest_for(target, state="bell", noise="depolarizing:0.03")
    samples = [Sample({"shots": count}, {"shots": 2 * count}) for count in shots]
    contest.offer(Proposal({"code": "toric:5", "decoder": "mwpm"}, samples=samples))
    return contest


def test_a_sampled_winner_is_the_result_of_fresh_samples():
    contest = sampled(0.05, 1024, 8192)
    assert contest.best.result.shots == 2048
    assert contest.best.result.seed != contest.question.seed


def test_a_value_under_the_target_is_not_enough():
    contest = sampled(0.008, 1024)
    [trial] = contest.undecided
    assert trial.result.infidelity_per_copy.value < 0.008 < trial.infidelity
    assert contest.best is None
    assert [note.kind for note in on_the_contest(contest)] == ["undecided"]


def test_a_target_that_cannot_be_decided_is_said_to_be_so_before_any_long_run(no_recipes):
    class Said(Exception):
        pass

    def listen(step):
        if "however long" in step:
            raise Said

    asked = {"noise": "depolarizing:0.002", "gate_noise": 1e-5, "output": "encoded"}
    with pytest.raises(Said):
        design(1e-9, memory=150, state="bell", on_step=listen, **asked)


def test_a_winner_that_rests_on_an_estimate_is_called_estimated(monkeypatch, no_recipes):
    # Counting leaves the three small codes undecided, which must not keep the estimate away.
    codes = given_codes(["toric:2", "surface:3", "toric:3", "toric:5"])
    monkeypatch.setattr("distill_design.search.installed_codes", lambda: InstalledCodes(codes, []))
    monkeypatch.setattr("distill_design.feeds.purified_feeds", lambda *_: [])
    asked = {"noise": "depolarizing:0.001", "gate_noise": 1e-5, "output": "encoded"}
    found = design(2e-6, memory=100, state="bell", seed=1, workers=1, **asked)
    answer = found.to_json()
    best = answer["best"]
    assert (best["method"], best["meets_target"], best["estimated"]) == ("extrapolate", True, True)
    assert best["infidelity_per_copy"]["high"] <= 2e-6 < best["assumption_free_limit"]
    assert len(answer["undecided"]) >= 3
    assert not any(each["meets_target"] or each["estimated"] for each in answer["undecided"])
    words = " ".join(str(found).split())
    assert "infidelity a copy an estimated" in words
    assert "That it meets the target is estimated" in words
    assert "estimated" in repr(found)
    missed = dataclasses.replace(found, best=None, nearest=found.front[-1])
    assert str(missed).startswith("The search cannot decide")
