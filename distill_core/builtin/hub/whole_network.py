"""The plan and its outcome when the whole network is one job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from functools import partial

from distill_core import (
    Experiment,
    Interval,
    NamedDecoder,
    Network,
    Outcome,
    Plan,
    Planner,
    Problem,
    Tally,
    blamed_on,
    busy_with,
)
from distill_core.builtin.hub.routing import Routing
from distill_core.protocol import Pairing, network_of
from distill_core.sampling import Estimate, Factor, Job, any_fails


def _build(experiment: Experiment) -> Network:
    with busy_with("building the circuit of the whole network"):
        if experiment.parties_are_independent or experiment.stages is not None:
            return network_of(experiment, experiment.stages)
        assert experiment.hardware is not None
        with blamed_on(f"hardware {experiment.hardware.name}"):
            return experiment.hardware.network(experiment)


def plan(experiment: Experiment, pairing: Pairing, planner: Planner) -> Plan:
    """Add the network as a job. Decoders that need the same kind of steps share one network."""
    networks: dict[tuple[bool, bool], Network] = {}

    def network_for(decoder: NamedDecoder) -> Network:
        needs = (decoder.graphlike, decoder.discards)
        if needs not in networks:
            networks[needs] = _build(dataclasses.replace(experiment, decoder=decoder))
        return networks[needs]

    def problems_for(decoder: NamedDecoder) -> list[Problem]:
        return network_for(decoder).problems()

    decoder = planner.choose_decoder(experiment.code, problems_for, experiment.decoder)
    network = network_for(decoder)
    job = planner.add(Job(decoder, network.problem, network))
    data = dict(Routing(change_of_basis=None, routes=[], party_routes=[], links=[]))
    if job:  # Only a protocol that is built on this one has added jobs before.
        data["job"] = job
    return Plan(
        pairing.encoded, data, {job: 1}, decoder=decoder, costs=network.costs, notes=network.notes
    )


def _mean_count(places: range, tally: Tally) -> float:
    return sum(tally.counts.get(place, 0) for place in places) / len(places)


class _Flips(Mapping[int, Interval]):
    """The chance of each pattern on a copy. They can be many, so each waits until it is read."""

    def __init__(self, estimate: Estimate, copies: int) -> None:
        self._estimate, self._copies = estimate, copies
        weighed = (stratum.tally for stratum in estimate.strata if stratum.probability)
        self._seen = {key: None for tally in weighed for key in tally.flips}

    def __getitem__(self, pattern: int) -> Interval:
        if pattern not in self._seen:
            raise KeyError(pattern)
        return self._estimate.rate_of(lambda tally: tally.flips.get(pattern, 0) / self._copies)

    def __iter__(self) -> Iterator[int]:
        return iter(self._seen)

    def __len__(self) -> int:
        return len(self._seen)


def outcome(plan: Plan, estimate: Estimate) -> Outcome:
    """Read the figures off the counts, which are kept by copy and then by party."""
    n, k, parties = plan.data["n"], plan.data["k"], plan.state.parties
    rates = bound = None
    if any(k in stratum.tally.counts for stratum in estimate.strata):
        places = (range(place, place + 1) for place in range(k, k + parties))
        rates = [estimate.rate_of(partial(_mean_count, place)) for place in places]
        bound = any_fails(None, [Factor(1, rate, str(party)) for party, rate in enumerate(rates)])
    return Outcome(
        estimate.rate,
        estimate.acceptance.scaled(k / n),
        infidelity_per_copy=estimate.rate_of(partial(_mean_count, range(k))) if k > 1 else None,
        logical_error_rate=rates,
        infidelity_bound=bound,
        acceptance=estimate.acceptance,
        flips=_Flips(estimate, k),
    )
