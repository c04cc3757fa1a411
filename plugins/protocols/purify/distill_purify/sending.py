"""Plain sending: the state's own qubits travel, and a copy that loses one is dropped."""

from __future__ import annotations

import math
from functools import reduce

from distill_core import (
    HUB,
    Experiment,
    InputError,
    Interval,
    Noise,
    Outcome,
    Qubits,
    state_infidelity,
)
from distill_machine import Machine
from distill_purify.devices import Devices
from distill_purify.network import can_send_copies
from distill_purify.paulis import arrival_probability, as_logical, in_turn, on_arrival


def _copies_under_way(machine: Machine, wanted: int) -> int:
    """Each node holds its qubits of a copy until it hears that the others have theirs."""
    parties, at_hub = len(machine.nodes), machine.nodes.count(HUB)
    machine.attempts_that_fit({**dict.fromkeys(machine.nodes, 1), HUB: parties})
    room = [machine.memory_of(node) for node in machine.nodes if node != HUB]
    if at_hub:
        room.append((machine.memory_of(HUB) - parties) / at_hub + 1)
    return int(min([wanted, *room]))


def sent_whole(experiment: Experiment) -> Outcome:
    """No gate is used and no wait is random, so every figure is exact."""
    if not can_send_copies(experiment):
        raise InputError("a copy is sent whole only over channels, with a port for each party")
    machine, devices, state = Machine(experiment), Devices.of(experiment), experiment.state
    routes = [reduce(Noise.then, [hop.noise for hop in e], Noise()) for e in experiment.routes]
    if (arrival := math.prod(map(arrival_probability, routes))) < 1e-100:
        raise InputError("next to no copy arrives whole")
    delays = [devices.delay(route.km) for route in routes]
    # If a qubit can be lost, the parties must hear from each other, through the hub.
    lag = max(delays) + (sum(sorted(delays)[-2:]) if arrival < 1 else 0)
    source, channels = experiment.source_noise or Noise(), []
    for party, (route, delay) in enumerate(zip(routes, delays, strict=True)):
        steps = on_arrival(source.for_party(party)), on_arrival(route), devices.decay(lag - delay)
        channels.append(as_logical(in_turn(*steps)))
    wanted = max(1, math.ceil(lag / devices.period - 1e-9)) if lag and arrival < 1 else 1
    held, at_hub = _copies_under_way(machine, wanted), machine.nodes.count(HUB)
    hub = state.parties + (held - 1) * at_hub
    period = lag / held if held < wanted else devices.period
    is_timed = experiment.timing is not None
    return Outcome(
        state_infidelity(state, channels),
        Interval.exact(arrival),
        acceptance=Interval.exact(arrival),
        channels=channels,
        states_per_second=Interval.exact(arrival / period) if is_timed else None,
        latency=period / arrival + lag if is_timed else None,
        costs={"raw_copies": 1, "qubits_sent": state.parties - at_hub},
        qubits=Qubits(party=hub if at_hub else held, hub=hub),
    )
