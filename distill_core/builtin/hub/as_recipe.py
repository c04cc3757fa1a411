"""The hub's protocol as a recipe. Each qubit that it sends is teleported over a raw pair.

A recipe's corrections are linear in its outcomes, which a decoder's are not. So only a decoder that
discards on every syndrome has a recipe.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import stim

from distill_core import Experiment, InputError, Planner, compile_decoder, segments
from distill_core.algebra import independent_rows, matmul, pack, row_reduce, unpack_rows
from distill_core.protocol import encoder

MAX_CHECKS = 16  # every syndrome is tried on the decoder
MAX_QUBITS = 200  # of all blocks together


def _only_detects(experiment: Experiment, planner: Planner) -> bool:
    if experiment.decoder is None or not experiment.decoder.discards:
        return False
    for noise in {each for route in experiment.routes for each in segments(route)}:
        problem = planner.problem(experiment.code, noise)
        basis, pivots = row_reduce(problem.checks.toarray().T)[:2]
        count = 1 << len(pivots)
        sums = (np.arange(count)[:, None] >> np.arange(len(pivots)) & 1).astype(np.uint8)
        syndromes = pack(matmul(sums, basis[: len(pivots)]))
        answer = compile_decoder(experiment.decoder, problem).predict(syndromes, None)
        if not unpack_rows(answer.discard[None], count)[0, 1:].all():
            return False
    return True


def _require_recipe(experiment: Experiment, planner: Planner) -> None:
    code, hops = experiment.code, [hop for route in experiment.routes for hop in route]
    if len(independent_rows(code.checks)) > MAX_CHECKS:
        reason = f"the code is past the limit of {MAX_CHECKS} checks"
    elif code.n * experiment.state.parties > MAX_QUBITS:
        reason = f"the blocks are past the limit of {MAX_QUBITS} qubits in all"
    elif not experiment.parties_are_independent or experiment.stages is not None:
        reason = "it takes a perfect source, perfect gates, local decoding and the usual stages"
    elif any(hop.noise.erasure.any() or len(hop.noise.paulis) > 1 for hop in hops):
        reason = "a recipe's pairs are alike, and none is lost"
    elif not _only_detects(experiment, planner):
        reason = "a decoder's corrections are not linear in the outcomes; --decoder detect has none"
    else:
        return
    raise InputError(
        f"the hub's protocol has no recipe here: {reason}. Without --protocol, `distill circuit` "
        "writes its whole network"
    )


def _gates(tableau: stim.Tableau, qubits: Sequence[int]) -> Iterator[str]:
    for gate in tableau.to_circuit():
        yield f"{gate.name} {' '.join(str(qubits[each.value]) for each in gate.targets_copy())}"


def as_recipe(experiment: Experiment) -> str:
    """The hub encodes k copies, which is what its projection gives up to known Paulis."""
    planner, (n, k) = Planner(), (experiment.code.n, experiment.code.k)
    _require_recipe(experiment, planner)
    pairing, parties = planner.pairing(experiment), experiment.state.parties
    encoding = encoder(experiment.code.checks, pairing.basis)
    # A party at the hub is the hub's node.
    hub = next((party for party, route in enumerate(experiment.routes, 1) if not route), 0)
    blocks = [range(party * n, (party + 1) * n) for party in range(parties)]
    if sum(not route for route in experiment.routes) > 1:
        raise InputError("a recipe has at most one party at the hub")
    sender = 2 * parties * n
    at_hub = [
        range(own.start + parties * n, own.stop + parties * n) if route else own
        for own, route in zip(blocks, experiment.routes, strict=True)
    ]
    lines = [f"QUBIT_COORDS({hub}) {sender}"]
    for party, (own, made) in enumerate(zip(blocks, at_hub, strict=True), 1):
        lines += [f"QUBIT_COORDS({party}) {' '.join(map(str, own))}"] * (party != hub)
        lines.append(f"QUBIT_COORDS({hub}) {' '.join(map(str, made))}")
    for copy in range(k):
        lines += _gates(pairing.encoded.tableau(), [block[copy] for block in at_hub])
    for party, (own, made) in enumerate(zip(blocks, at_hub, strict=True), 1):
        if party != hub:
            lines += _gates(encoding, made)
            for near, far in zip(made, own, strict=True):
                lines += [f"RX {sender}", f"R {far}", f"CX {sender} {far}", f"CX {near} {sender}"]
                lines += [f"MX {near}", f"M {sender}", f"CZ rec[-2] {far}", f"CX rec[-1] {far}"]
            lines += _gates(encoding.inverse(), own)
            lines += [f"M {qubit}\nDETECTOR rec[-1]" for qubit in own[k:]]
        if pairing.gates:
            undone = stim.gate_data(pairing.gates[party - 1]).inverse.name
            lines.append(f"{undone} {' '.join(map(str, own[:k]))}")
    return "\n".join(lines) + "\n"
