"""The search for recipes, against the run of what it writes and against published marks."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distill_core as distill
from distill_core import InputError
from distill_recipes import RecipeProtocol, find_recipes
from distill_recipes.search.assessment import Assessor
from distill_recipes.search.finding import lab_of
from distill_recipes.search.plans import HUB_NODE, Check, Fuse, Release, Turn, Witnessed, pick
from distill_recipes.search.steps import PAIRS, SECONDS
from distill_recipes.search.writing import written

AT_HUB, MESH = {"links": {1: "none"}}, {"topology": "mesh"}
TURNS = ["ZYX", "YXZ", "XZY", "YZX", "ZXY"]


def lab(state="bell", fidelity=0.9, gate=0.006, measure=0.006, idle=0, **more):
    gates = f"gate={gate},measure={measure},idle={idle},reset=0"
    options = {"noise": f"pairs:fidelity={fidelity}", "gate_noise": gates} | more
    return distill.experiment(protocol="fusion", state=state, **options)


@pytest.mark.slow
def test_a_cost_limit_that_leaves_no_room_for_a_check():
    far = {"noise": "fiber:2+depolarizing:0.01", "timing": "period=100ns,cycle=100ns"}
    asked = distill.experiment(protocol="bare", **far)
    found = [find_recipes(asked, memory=3, most_cost=most) for most in (3e-5, 8.6e-5, 1.5e-4)]
    assert (found[0], [recipe.size for recipe in found[-1]]) == ([], [3])


def cheapest(found, target):
    return min((each.cost for each in found if each.infidelity <= target), default=math.inf)


def random_steps(rng, nodes, depth, links):
    """Up to two steps that leave a state on the same nodes."""
    size, steps = len(nodes), []
    for _ in range(rng.randrange(3) if depth else 0):
        kind = rng.randrange(4 if size == 2 else 2)
        at = tuple(rng.sample(range(size), rng.choice([2, 4] if size > 3 else [2])))
        letters = "Z" * len(at)
        if kind == 1:
            at, ys = tuple(range(size)), rng.sample(range(size), rng.choice([0, 2]))
            letters = "".join("XY"[position in ys] for position in at)
        own = nodes if kind > 1 else pick(nodes, at)
        probe = random_plan(rng, own, depth - 1, links), random_steps(rng, own, depth - 1, links)
        if kind == 3:
            pairs = ["".join(rng.choices("XYZ", k=2)) for _ in range(rng.choice([1, 2]))]
            steps.append(Witnessed(tuple(pairs), *probe))
        else:
            steps.append(Turn(rng.choice(TURNS)) if kind == 2 else Check(at, letters, *probe))
    return tuple(steps)


def random_plan(rng, nodes, depth, links):
    size = len(nodes)
    if HUB_NODE not in nodes and tuple(sorted(nodes[:2])) not in links:
        at = tuple(rng.sample(range(size), size))
        start = (*random_plan(rng, (HUB_NODE, *pick(nodes, at)), 0, links), Release(at))
    elif size == 2:
        start = ()
    else:
        shared = nodes.index(HUB_NODE) if HUB_NODE in nodes else rng.randrange(size)
        others, cut = (
            rng.sample(sorted({*range(size)} - {shared}), size - 1),
            rng.randrange(1, size - 1),
        )
        parts = [
            tuple(rng.sample([shared, *part], len(part) + 1))
            for part in (others[:cut], others[cut:])
        ]
        first, second = (
            random_plan(rng, pick(nodes, at), max(depth - 1, 0), links) for at in parts
        )
        start = (*first, Fuse(*parts, second))
    return start + random_steps(rng, nodes, depth, links)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(2, 4), st.booleans())
def test_the_search_works_out_any_plan_as_the_exact_evaluation_does(seed, parties, is_mesh):
    rng = random.Random(seed)

    def noise():
        return "pauli:" + ",".join(f"{rng.uniform(0, 0.04):.4f}" for _ in "xyz")

    where = MESH if is_mesh else {"links": {party: noise() for party in range(2, parties + 1)}}
    rates = {name: round(rng.uniform(0, 0.02), 4) for name in ("gate", "measure")}
    built = lab(f"ghz:{parties}", noise=noise(), **rates, **where)
    nodes, hardware = tuple(rng.sample(range(1, parties + 1), parties)), lab_of(built)
    plan = random_plan(rng, nodes, 2, hardware.links)
    exact = RecipeProtocol(written(plan, nodes, built.state).text).evaluate(built)
    truth = exact.infidelity, sum(exact.pairs.values())
    assert Assessor(hardware, PAIRS).figures(plan, nodes) == pytest.approx(truth, rel=1e-9)


def test_idle_steps_come_near_those_of_the_run():
    double = Check((0, 1), "XX", (), (Check((0, 1), "ZZ", ()),))
    plan, nodes = (double, Witnessed(("ZZ", "YX"), (), (Check((0, 1), "ZZ", ()),))), (1, 2)
    recipe = RecipeProtocol(written(plan, nodes, distill.get_state("bell")).text)
    idling = lab(idle=0.005, **AT_HUB)
    infidelity, _ = Assessor(lab_of(idling), PAIRS).figures(plan, nodes)
    assert infidelity == pytest.approx(recipe.evaluate(idling).infidelity, rel=0.03)
    assert infidelity > 1.5 * recipe.evaluate(lab(**AT_HUB)).infidelity


@pytest.mark.slow
def test_the_marks_for_a_pair_on_three_qubits():
    found = find_recipes(lab(gate=0.009375, measure=0.01, **AT_HUB), memory=3, target=0.01)
    assert found[0].infidelity <= 0.00627
    assert cheapest(found, 0.01) <= 14.2
    assert {each.memory for each in found} == {1, 2, 3}
    for one, other in itertools.permutations(found, 2):
        assert (
            one.infidelity < other.infidelity or one.cost < other.cost or one.memory < other.memory
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("built", "memory", "mark", "pairs"),
    [
        (
            dict(state="ghz:3", fidelity=0.96, gate=0.002, measure=0.001, **AT_HUB),
            4,
            0.00345,
            23.37,
        ),
        (dict(state="ghz:4", **MESH), 3, 0.046182, 0.8 * 40.6817),
        (dict(state="ghz:4", gate=0.0075, measure=0.0075, **MESH), 3, 0.0171462, 0.8 * 160.2975),
    ],
    ids=["by hand", "expedient", "stringent"],
)
def test_known_ghz_recipes_are_beaten(built, memory, mark, pairs):
    found = find_recipes(lab(**built), memory=memory, target=mark)
    assert cheapest(found, mark) <= pairs
    assert max(each.memory for each in found) == memory


@pytest.mark.slow
def test_more_memory_is_never_worse_with_unequal_links_to_a_hub_that_is_no_party():
    built = lab(fidelity=0.95, idle=0.001, links={2: "pauli:0.002,0.002,0.08"})
    answers = {}
    for memory, hub in [(1, 1), (1, 2), (2, 2), (3, 2), (2, 3), (3, 3)]:
        found = find_recipes(built, memory=memory, hub_memory=hub, target=0.05)
        assert all(each.memory <= memory and each.hub_memory <= hub for each in found)
        answers[memory, hub] = found[0].infidelity if found else 1, cheapest(found, 0.05)
    for less, more in itertools.permutations(answers, 2):
        if less[0] <= more[0] and less[1] <= more[1]:
            assert all(
                a >= b * (1 - 1e-9) for a, b in zip(answers[less], answers[more], strict=True)
            )
    assert answers[1, 1][0] == 1
    assert answers[3, 3][0] < answers[2, 2][0] < answers[1, 2][0]


def test_steps_that_do_not_matter_are_dropped():
    assessor = Assessor(lab_of(lab(**AT_HUB)), PAIRS)
    needed = Check((0, 1), "ZZ", ())
    idle_turns = (Turn("ZYX"), Check((0, 1), "ZZ", (Turn("YZX"),)), Turn("XZY"))
    (step,) = assessor.simplified(idle_turns, (1, 2))
    assert vars(step) == vars(needed)
    # With perfect pairs, a check only adds the noise of its gates.
    assert Assessor(lab_of(lab(fidelity=1, **AT_HUB)), PAIRS).simplified((needed,), (1, 2)) == ()


@pytest.mark.parametrize("state", ["-XX,-ZZ", "XY,ZZ", "-YXX,-ZZI,IZZ"])
def test_a_ghz_state_of_any_signs_is_made(state):
    built = lab(state, fidelity=1, gate=0, measure=0, **MESH)
    (found,) = find_recipes(built, memory=2)
    assert (found.infidelity, found.size) == (0, built.state.parties - 1)


def test_another_state_gets_pairs_for_its_noisiest_link():
    built = lab("XZI,ZXZ,IZX", fidelity=0.99, links={3: "pairs:fidelity=0.9"})
    found, for_a_pair = find_recipes(built, memory=2), find_recipes(lab(**AT_HUB), memory=2)
    assert [each.protocol.text for each in found] == [each.protocol.text for each in for_a_pair]
    assert found[-1].infidelity == pytest.approx(0.1)


@pytest.mark.slow
def test_decay_is_counted_and_a_seed_repeats_its_answer():
    def search(t2):
        built = lab(noise="pairs:fidelity=0.9,success=0.01", timing=f"t2={t2}", **AT_HUB)
        return find_recipes(built, memory=2, seed=3)

    lasting, again, fleeting = search("1s"), search("1s"), search("10us")
    figures = [[(e.protocol.text, e.infidelity, e.cost) for e in each] for each in (lasting, again)]
    assert figures[0] == figures[1]
    assert lasting[0].infidelity < 0.06
    assert [each.size for each in fleeting] == [1]


@pytest.mark.slow
def test_mean_waits_come_near_the_clock():
    hardware = {
        "noise": "pairs:fidelity=0.9,success=0.01+fiber:1",
        "timing": "t2=0.015s,attempts=1e4",
    }
    built, nodes = lab(**hardware, **AT_HUB), (1, 2)
    plan = (Check((0, 1), "ZZ", ()), Check((0, 1), "XX", ()))
    recipe = RecipeProtocol(written(plan, nodes, built.state).text)
    options = {"state": "bell", "gate_noise": built.hardware, "executor": "inline", "seed": 1}
    result = distill.run(protocol=recipe, shots=4000, memory=2, **options, **hardware, **AT_HUB)
    clock = result.infidelity.value, 1 / result.states_per_second.value
    assert Assessor(lab_of(built), SECONDS).figures(plan, nodes) == pytest.approx(clock, rel=0.05)
    assert clock[0] > 1.15 * recipe.evaluate(built).infidelity


def test_a_search_that_is_stopped_at_once_still_gives_a_recipe():
    (found,) = find_recipes(lab("ghz:4", **MESH), memory=6, should_stop=lambda: True)
    assert found.size == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": 0}, "at least 1 qubit"),
        ({"memory": 2, "target": 0}, "between 0 and 1"),
        ({"memory": 2, "cost": "seconds"}, "needs timing"),
        ({"memory": 2, "cost": "money"}, "pairs, seconds or size"),
    ],
)
def test_a_bad_question_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        find_recipes(lab(**AT_HUB), **options)
