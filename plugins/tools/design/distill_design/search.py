"""`design`: check the question, fill each ranking, and gather the answer."""

from __future__ import annotations

import dataclasses
import os
import signal
from collections.abc import Callable, Mapping

from distill_core import InputError, with_device
from distill_design import options
from distill_design.answer import Inquiry
from distill_design.bar import Bar
from distill_design.budget import TimeBudget, on_sigterm
from distill_design.codes import distinct, given_codes, installed_codes
from distill_design.hub_decoders import DecoderChoices
from distill_design.own import check_own
from distill_design.question import Question
from distill_design.ranking import Scope
from distill_design.results import Design, SearchInterrupted


def design(
    target: float | str | None = None,
    *,
    memory: int | str | None = None,
    code: object = None,
    decoder: object = None,
    state: object = None,
    noise: object = None,
    links: Mapping[int, object] | None = None,
    topology: object = None,
    source_noise: object = None,
    gate_noise: object = None,
    timing: object = None,
    rounds: int | str | None = None,
    decoding: str | None = None,
    seed: int | str | None = None,
    workers: int | str | None = None,
    max_seconds: float | str | None = None,
    on_step: Callable[[str], None] | None = None,
    protocol: object = None,
    device: os.PathLike[str] | str | None = None,
    hub_memory: int | str | None = None,
    output: str | None = None,
    store: os.PathLike[str] | str | None = None,
    progress: bool = False,
    only: str | None = None,
    limits: bool = True,
) -> Design:
    """The protocol that reaches a target with the best yield, or the best rate if timing is given.

    The state, the network, the hardware, the device and the store are as for `distill_core.run`.

    Args:
        target: The infidelity that each copy may have. An interval's upper end must meet it.
            Without one, the best is the protocol of lowest infidelity.
        memory: The most qubits that a party may hold. By default the device's.
        code: A code or a list of codes, each as for `run`, to search besides the installed ones.
        decoder: A decoder or a list of them, to try with each code of the hub's protocol.
        timing: With it, the best is the one with the most states a second.
        rounds: Fixes the rounds of the hub's protocol, which are otherwise searched.
        decoding: For the hub's protocol: `local`, the default, or `joint`.
        seed: Repeats the answer, unless time runs out. By default a fresh one, which is reported.
        workers: How many processes sample. By default, one for each core.
        max_seconds: When to stop searching. By default 120, or 600 with noisy gates.
        on_step: Called with a few words as each part of the search starts, and with any warning
            that should not wait for the answer.
        protocol: A protocol or a list of them, to run besides those that are searched.
        output: `bare` or `encoded`, to rank only the protocols that deliver that. With noisy gates
            or decay, the default is `bare`, with the other ranking in the answer's `encoded`.
        progress: Whether to show a bar with the best so far.
        only: `hub` to search the hub's protocol alone, or `rivals` to search all but that.
        limits: Whether to find the least changes that meet a target which is missed.

    Raises:
        InputError: The question cannot be answered as asked.
        Interrupted: Ctrl-C or SIGTERM. Its `results` are the front so far, and its `design` is
            the answer so far, or None if no protocol has been tried.

    >>> found = design(1e-3, memory=3, state="XX,ZZ", noise="depolarizing:0.01")
    >>> found.best.memory, round(found.best.yield_, 3)
    (3, 0.243)
    """
    setting = with_device({
        "state": state, "noise": noise, "links": links, "topology": topology,
        "source_noise": source_noise, "gate_noise": gate_noise, "timing": timing,
        "device": device, "memory": memory, "hub_memory": hub_memory,
    })  # fmt: skip
    question = options.checked_question(target, setting, output, only, seed, workers, store)
    scope = Scope(
        (),
        given_codes(options.several(code)),
        options.several(protocol),
        options.several(decoder),
        options.checked_hub_options(question, rounds, decoding),
    )
    check_own(scope.protocols, scope.own_codes)
    DecoderChoices(question, scope.decoders)  # which refuses one that does not exist
    bar = Bar() if progress else None
    budget = TimeBudget(options.checked_seconds(question, max_seconds), on_step, bar)
    inquiries = [Inquiry(each, budget, has_target=target is not None) for each in _apart(question)]
    try:
        with on_sigterm(signal.default_int_handler):
            _inquire(inquiries, scope, budget, limits=limits)
            found = _answer(inquiries)
    except KeyboardInterrupt:
        # A scheduler may signal both the process and its group. A second Ctrl-C acts at once.
        with on_sigterm(signal.SIG_IGN):
            raise SearchInterrupted(_answer(inquiries, is_interrupted=True)) from None
    finally:
        if bar is not None:
            bar.erase()
    if found is None:
        raise InputError(inquiries[0].why_nothing())
    return found


def _apart(question: Question) -> list[Question]:
    """With noisy gates or decay, an encoded copy is not the equal of a bare one."""
    if question.output is None and (question.has_gate_noise or question.has_decay):
        outputs = ["bare"] if question.only == "rivals" else ["bare", "encoded"]
        return [dataclasses.replace(question, output=each) for each in outputs]
    return [question]


def _inquire(inquiries: list[Inquiry], scope: Scope, budget: TimeBudget, *, limits: bool) -> None:
    inquiries[0].start()
    budget.starts("building the installed codes")
    scope = dataclasses.replace(
        scope, codes=distinct([*scope.own_codes, *installed_codes().entries])
    )
    last_share = 0.75 if limits else 1
    for inquiry in inquiries:
        with budget.share(last_share if inquiry is inquiries[-1] else 0.65):
            inquiry.rank(scope)
    # The limits of encoded copies matter only if no bare one will do.
    for inquiry in inquiries if limits and inquiries[0].is_missed else ():
        with budget.share(1 if inquiry is inquiries[-1] else 0.6):
            inquiry.find_limits(scope)


def _answer(inquiries: list[Inquiry], *, is_interrupted: bool = False) -> Design | None:
    main, *others = (each.answer(is_interrupted=is_interrupted) for each in inquiries)
    return main and dataclasses.replace(main, encoded=others[0] if others else None)
