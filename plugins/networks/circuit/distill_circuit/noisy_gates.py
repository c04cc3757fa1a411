"""The decoding of a network with noisy gates."""

from dataclasses import replace

from distill_circuit.faults import data_effects
from distill_circuit.layout import DetectorLayout
from distill_circuit.matrices import masked, modulo_two
from distill_circuit.operations import Operations
from distill_circuit.rounds import enough_rounds
from distill_circuit.stations import SECTORS_APART, Stations
from distill_circuit.voting import ScratchRows
from distill_circuit.windows import Windows
from distill_core import Experiment, InputError, Network, PluginError, Step, get_decoder

_VERSION = "2"
_FALLBACKS = ("ml", "mwpm", "bp4", "bposd", "lookup")
_MOST_TABULATED_CHECKS = 64


def _misses_early_errors(layout: DetectorLayout) -> bool:
    """Whether one error before the first round, which a check would see, can spoil a copy."""
    errors = data_effects(layout.code, layout.basis)
    errors = errors[errors[:, len(layout.basis) :].getnnz(axis=1) > 0]
    for party in layout.parties:
        effects = modulo_two(errors @ layout.rows(party, 0, 1))
        is_unseen = masked(effects, layout.is_relation).getnnz(axis=1) == 0
        if effects[is_unseen].nnz:
            return True
    return False


def caveats(experiment: Experiment, layout: DetectorLayout) -> tuple[str, ...]:
    """What a result should say if the hub cannot be sure of its first outcomes."""
    if not layout.is_css and _misses_early_errors(layout):
        return (
            "With this code and state, the hub's outcomes obey too few relations: a single fault "
            "in its first round can spoil a copy, however many rounds follow. A CSS code with a "
            "state in CSS form has enough.",
        )
    rounds, enough = experiment.rounds, enough_rounds(experiment.code)
    if experiment.decoding == "joint" or rounds >= enough:
        return ()
    counted = "1 round" if rounds == 1 else f"{rounds} rounds"
    return (
        f"The rounds may limit this result: after {counted}, fewer faults can mislead the hub than "
        f"the code would correct. `--rounds auto` takes {enough}.",
    )


def _is_refused(experiment: Experiment, steps: list[Step]) -> bool:
    """Whether a decoder that works by table finds a window too large."""
    problems = {step.problem for step in steps if step.decoder is None}
    sizes = [problem.checks.shape[0] for problem in problems]
    if experiment.decoder is None or max(sizes, default=0) > _MOST_TABULATED_CHECKS:
        return False
    return any(map(experiment.decoder.refusal, problems))


def _with_fallback(experiment: Experiment, network: Network) -> Network:
    """Gives the judging steps a decoder that corrects what a discarding one would throw away."""
    problems = {step.problem for step in network.steps if step.is_judging}
    for name in (*experiment.code.decoders, *_FALLBACKS):
        try:
            fallback = get_decoder(name)
        except (InputError, PluginError):
            continue  # not installed, or broken
        if not fallback.discards and not any(map(fallback.refusal, problems)):
            break
    else:
        raise InputError(
            f"no installed decoder can correct the judging round of {experiment.code.name} for a "
            "decoder that discards; install distill-bposd"
        )
    note = (
        "Attempts are discarded on the real rounds alone. Where the decoder declines to correct "
        f"the noiseless round that judges the state, {fallback.name} does."
    )
    return replace(
        network,
        steps=[replace(s, fallback=fallback) if s.is_judging else s for s in network.steps],
        notes=(*network.notes, note),
        version=f"{network.version} {fallback.identity}",
    )


def decoded(
    experiment: Experiment, layout: DetectorLayout, built: Network, operations: Operations
) -> Network:
    """The network with its steps."""
    decoder, scratch = experiment.decoder, ScratchRows(layout)
    stations = Stations(
        Windows(layout, operations, experiment.rounds),
        scratch,
        distance=max(3, enough_rounds(experiment.code)),
        needs_graph=decoder is not None and decoder.graphlike,
        discards=decoder is not None and decoder.discards,
    )
    notes = caveats(experiment, layout)
    is_local = experiment.decoding == "local"
    steps = stations.local() if is_local else stations.joint()
    if is_local and _is_refused(experiment, steps):
        shorter = replace(stations, passes_record=False).local()
        if not _is_refused(experiment, shorter):
            steps = shorter
            notes += (
                "The decoder cannot take the hub's rounds together with a party's, so each station "
                "decodes its own, and single faults can spoil a copy. A decoder such as bp4 can.",
            )
    if not stations.needs_graph and stations.splits_hub(is_local=is_local):
        notes += (SECTORS_APART,)
    network = replace(built, steps=steps, scratch=scratch.used, notes=notes, version=_VERSION)
    is_judged = layout.unencoder is None
    return _with_fallback(experiment, network) if stations.discards and is_judged else network
