"""Seeded results and stored keys are those of the releases, and their stores open whole."""

import functools
import shutil

import pytest

import distill_core
from release import first, points, second

recorded = functools.cache(points.recorded)
environment = functools.cache(points.environment)
CORRECTED = (
    "timing",  # it put the decay during the circuits before them, where the code corrects it
    "timing, fibre",  # the same, which `ml` still needs with loss, and gave an upper limit
    "purify, gates",  # it paid for teleporting over a pair that was the state already
)
# These counted the qubits and measurements of teleporting, where fewer make the state.
RECOUNTED = ("purify", "purify, ghz", "purify, corrects", "dejmps", "bbpssw", "bare")
EVERY_SOUND_POINT = [
    pytest.param(release, name, id=f"{release.COMMIT} {name}")
    for release in (first, second)
    for name in release.SOUND
    if name not in CORRECTED
]
# Wording, times and versions may change.
FREE = ("notes", "seconds", "versions", "format")
# What says which point a result is of, and what was counted for it.
ASKED = ("protocol", "code", "state", "decoder", "noise", "link_noise", "timing", "method")
COUNTED = ("shots", "failures", "seed")


def assert_kept(old, new, path="result"):
    """All of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_kept(value, new[key], f"{path}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{path}[{index}]")
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=0) if type(old) is float else old), path


def assert_as_recorded(result, release, name, store="sound", *, is_new=False):
    data = recorded(release, store)
    old = data["results"][name]
    # The first release's bound took the parties for independent where they are not.
    free = [*FREE, "infidelity_bound"] if release is first and old["source_noise"] else FREE
    assert bool(result.withdrawn) == name.startswith("timing")
    if result.withdrawn:  # it moved the decay of its circuits
        free = [*free, "withdrawn"]
    if is_new and name in RECOUNTED:
        free = [*free, "costs", "qubits"]
    assert_kept({key: old[key] for key in old if key not in free}, result.to_json(), name)
    if not result.withdrawn and (errors := data.get("output states", {}).get(name)):
        assert_kept(errors, points.output_state(result), f"{name}: copy_errors")


def require_same(release, name, *, draws):
    """Skip where this environment's libraries cannot give the recorded keys, or draws."""
    data = recorded(release, "sound")
    old = data["results"][name]
    needed = {"pymatching"} if "mwpm" in old["decoder"] else set()
    if old["method"] == "circuit":
        needed |= {"stim", "stim draws"} if draws else {"stim"}
    if draws and old["method"] != "exact":
        needed.add("numpy")
    if changed := [each for each in needed if environment()[each] != data["environment"][each]]:
        pytest.skip(f"recorded with other {', '.join(sorted(changed))}")


def copy_of(release, store, folder):
    return shutil.copy(release.DATA / f"{store}.db", folder)


@pytest.mark.parametrize(("release", "name"), EVERY_SOUND_POINT)
def test_a_seed_gives_the_same_result_under_the_same_keys(release, name, tmp_path):
    require_same(release, name, draws=True)
    result = points.run(release.SOUND[name], store=tmp_path / "s.db")
    assert_as_recorded(result, release, name, is_new=True)
    assert points.stored_keys(tmp_path / "s.db") == recorded(release, "sound")["keys"][name]


@pytest.mark.slow
@pytest.mark.parametrize("release", [first, second], ids=lambda release: release.COMMIT)
def test_a_store_is_resumed_without_new_shots(release, tmp_path, subtests):
    store = copy_of(release, "sound", tmp_path)
    for name, point in release.SOUND.items():
        if name in CORRECTED:
            continue
        with subtests.test(name):
            require_same(release, name, draws=False)
            seen = []
            result = points.run(point, store=store, progress=seen.append)
            assert_as_recorded(result, release, name, is_new=True)
            assert all(progress.shots == 0 for progress in seen)
            assert seen or not recorded(release, "sound")["keys"][name]
    assert len(distill_core.load(store)) == len(release.SOUND)  # and no point is there twice


@pytest.mark.parametrize(
    ("release", "store"),
    [(first, "sound"), (second, "sound"), (second, "tuned")],
    ids=lambda each: getattr(each, "COMMIT", each),
)
def test_a_store_opens_whole(release, store, tmp_path):
    results = distill_core.load(copy_of(release, store, tmp_path))
    for name, result in zip(recorded(release, store)["results"], results, strict=True):
        assert_as_recorded(result, release, name, store)


def test_doubtful_results_keep_their_points_and_counts(tmp_path):
    results = distill_core.load(copy_of(second, "doubtful", tmp_path))
    olds = recorded(second, "doubtful")["results"]
    for (name, old), result in zip(olds.items(), results, strict=True):
        assert_kept({key: old[key] for key in ASKED + COUNTED}, result.to_json(), name)
        assert 0 <= result.infidelity.low <= result.infidelity.value <= result.infidelity.high


def test_results_that_moved_a_circuits_decay_are_withdrawn(tmp_path):
    results = distill_core.load(copy_of(second, "doubtful", tmp_path))
    withdrawn = [each.protocol for each in results if "decay" in (each.withdrawn or "")]
    assert withdrawn == ["hub", "recurrence:X/Z", "purify:surface:7@mwpm"]


def test_rivals_that_rest_on_mean_waits_say_so(tmp_path):
    results = distill_core.load(copy_of(second, "doubtful", tmp_path))
    noted = [each.protocol for each in results if any("its mean wait" in n for n in each.notes)]
    assert noted == ["dejmps:2", "recurrence:X/Z", "bare", "purify:surface:7@mwpm"]


def test_results_of_the_hub_that_moved_a_circuits_decay_are_withdrawn(tmp_path):
    store = copy_of(second, "sound", tmp_path)
    points.run(second.SOUND["timing"] | {"shots": 100}, store=store)
    timed = [each for each in distill_core.load(store) if each.timing]
    assert ["far too low" in (each.withdrawn or "") for each in timed] == [True, True, False]
