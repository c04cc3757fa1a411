"""What an estimation method is built from: jobs, samplers, counting and intervals."""

from distill_core.decoding.compiled import Prediction
from distill_core.keys import digest, rounded
from distill_core.model.tally import MAX_CLASSES
from distill_core.model.task import Key, Recipe, Request, Stream, Tallies, Target
from distill_core.sampling.batch import Batch
from distill_core.sampling.circuit_shots import CircuitShots
from distill_core.sampling.estimate import Estimate, Stratum, sampling_interval
from distill_core.sampling.intervals import Factor, all_happen, any_fails, around, binomial
from distill_core.sampling.job import CompiledJob, Job
from distill_core.sampling.pauli_errors import Strata, block_size, sample_block
from distill_core.sampling.plain_sampling import PlainSampling
from distill_core.sampling.simulation import Simulation

__all__ = [
    "MAX_CLASSES",
    "Batch",
    "CircuitShots",
    "CompiledJob",
    "Estimate",
    "Factor",
    "Job",
    "Key",
    "PlainSampling",
    "Prediction",
    "Recipe",
    "Request",
    "Simulation",
    "Strata",
    "Stratum",
    "Stream",
    "Tallies",
    "Target",
    "all_happen",
    "any_fails",
    "around",
    "binomial",
    "block_size",
    "digest",
    "rounded",
    "sample_block",
    "sampling_interval",
]
