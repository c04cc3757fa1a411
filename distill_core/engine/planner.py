"""Gathers the jobs of a study. Whatever cannot run is refused here, before sampling."""

from __future__ import annotations

from functools import cache

from distill_core.activity import busy_with
from distill_core.decoding.named import NamedDecoder
from distill_core.engine.decoder_choice import DecoderChoice, ProblemsFor
from distill_core.engine.method_choice import AUTO, MethodChoice
from distill_core.errors import InputError
from distill_core.features import feature
from distill_core.keys import digest, rounded
from distill_core.model.code import Code
from distill_core.model.noise import Noise
from distill_core.model.problem import Problem
from distill_core.protocol.experiment import Experiment
from distill_core.protocol.pairing import Pairing, pair
from distill_core.sampling.estimator import Estimator, NamedMethod
from distill_core.sampling.job import Job
from distill_core.sampling.method import Method
from distill_core.sampling.simulation import Simulation


class Planner:
    """What a protocol plans with. It gathers the jobs of a study, whose points share them.

    Args:
        method: The estimation method: a spec, a `Method`, or `auto`.
        fixed_shots: Whether a number of shots is all that was asked for.
    """

    def __init__(self, method: Method | str = AUTO, *, fixed_shots: bool = False) -> None:
        self._methods = MethodChoice(method, fixed_shots=fixed_shots)
        self._decoders = DecoderChoice()
        self._pair = cache(pair)
        self._problems: dict[tuple[Code, str], Problem] = {}
        self._estimators: dict[tuple[object, ...], Estimator] = {}
        self._added: dict[Estimator, int] = {}
        self._work: dict[str, tuple[Job | Simulation, NamedMethod]] = {}

    @property
    def needs_circuit(self) -> bool:
        """Whether the method wants a whole network's circuit, even where links would do."""
        return self._methods.needs_circuit

    def pairing(self, experiment: Experiment) -> Pairing:
        """How the hub's projection distils the state. A pair in which it does not is refused."""
        with busy_with("finding how the code distils the state"):
            pairing = self._pair(experiment.code, experiment.state)
            if pairing is None:
                raise InputError(feature("refusal_of_pair")(experiment.code, experiment.state))
        return pairing

    def problem(self, code: Code, noise: Noise) -> Problem:
        """`Problem.of(code, noise)`, as one object for all equal channels."""
        key = (code, digest(rounded(noise.paulis), rounded(noise.erasure)))
        if key not in self._problems:
            self._problems[key] = Problem.of(code, noise)
        return self._problems[key]

    def choose_decoder(
        self, code: Code, problems_for: ProblemsFor, asked: NamedDecoder | None = None
    ) -> NamedDecoder:
        """The decoder asked for, or the best installed one. If it refuses, so is the run.

        Args:
            code: Its usual decoders are tried first.
            problems_for: Gives the problems that a candidate would have to decode.
            asked: The user's choice, if there is one.
        """
        with busy_with("choosing a decoder"):
            return self._decoders.choose(code, problems_for, asked)

    def add(self, job: Job | Simulation) -> int:
        """Have a job estimated, and return its number among the jobs of this experiment.

        Args:
            job: What is to be sampled. Adding the same parts again gives the same number.
        """
        parts = (job.decoder, job.problem, job.network) if isinstance(job, Job) else (job,)
        if parts not in self._estimators:
            with busy_with("choosing a method"):
                self._estimators[parts] = estimator = self._methods.estimator(job)
            for named in estimator.recipes:
                self._work[estimator.job_name(named)] = (job, named)
        return self._added.setdefault(self._estimators[parts], len(self._added))


def take_jobs(planner: Planner) -> list[Estimator]:
    """The jobs that were added since the last call, by their numbers.

    This and `work_of` are no methods, since a planner's methods are public.
    """
    added, planner._added = planner._added, {}
    return list(added)


def work_of(planner: Planner) -> dict[str, tuple[Job | Simulation, NamedMethod]]:
    """Every job that was added, with each of its methods."""
    return planner._work
