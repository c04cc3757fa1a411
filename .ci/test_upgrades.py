"""Installs each release from the history, and upgrades it as its users would."""

import json

import pytest

# The line that release 1a82f4d got wrong: it discarded on the noiseless judging round.
DISCARDING = (
    "distill run --code iceberg:4 --decoder detect --state bell --noise depolarizing:0.003 "
    "--gate-noise 0.001 --shots 1e6 --seed 1 --workers 1 --json"
)
STORED = "distill run --code five-qubit --method direct --shots 5000 --store s.db --json"
PLUGINS = "codes/small* decoders/ml states/ghz networks/circuit networks/network"
# Other people's plugins are those that the release itself writes.
TEMPLATES = {"1a82f4d": ["decoder"], "59872c9": ["protocol", "method", "format"]}


@pytest.mark.parametrize("release", TEMPLATES)
def test_an_upgrade(bash, release):
    # One build backend for all these small packages, and not a new one for each.
    bash("pip install --quiet --no-compile hatchling pytest")
    bash("pip config --site set install.no-build-isolation false")
    bash(f"mkdir old; git -C clone archive {release} | tar -x -C old")
    bash(f"pip install --quiet --no-compile .. {PLUGINS}", "old/plugins")
    theirs = " ".join(f"./distill-my-{kind}" for kind in TEMPLATES[release])
    bash("\n".join(f"distill new {kind} my-{kind}" for kind in TEMPLATES[release]))
    bash(f"pip install --quiet {theirs}")
    stored = json.loads(bash(STORED))

    bash("pip install --quiet ./clone")  # which leaves the old plugins where they are
    said = bash(f"{DISCARDING} 2>&1 || echo status $?")
    assert 'infidelity"' not in said
    assert "distill-circuit is refused: version 0.1.0" in said
    assert "status 3" in said
    assert json.loads(bash(STORED))["failures"] == stored["failures"]  # the sound ones still work

    bash(next(line for line in said.splitlines() if "pip install" in line))
    bash("pip check")
    assert json.loads(bash("distill list --json 2>&1"))["failed"] == {}
    answer = json.loads(bash(DISCARDING))
    ours = {name: version for name, version in answer["versions"].items() if "distill" in name}
    assert {name for name in ours if ours[name] == "0.1.0"} == set(theirs.replace("./", "").split())
    assert 1e-3 < answer["infidelity"]["value"] < 1e-1
    (result,) = json.loads(bash("distill export s.db --json"))
    assert result["infidelity"] == pytest.approx(stored["infidelity"])
    assert f"{2 * len(TEMPLATES[release])} passed" in bash(f"pytest -q {theirs}")
