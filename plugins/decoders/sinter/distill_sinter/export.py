"""Our decoders, in the form that sinter takes."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from distill_core import InputError, compile_decoder, get_decoder
from distill_core.algebra import Bits, from_bytes, to_bytes
from distill_sinter.models import problem_of


class ForSinter(sinter.Decoder):  # type: ignore[misc]
    """One of our decoders. It holds only the spec, so that it can be sent to any worker.

    Args:
        spec: As for `--decoder`.
    """

    def __init__(self, spec: str) -> None:
        decoder = get_decoder(spec)  # a bad spec is refused here, and not in a worker
        self.spec, self.discards, self.identity = spec, decoder.discards, decoder.identity

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "_CompiledForSinter":
        """Compile for one circuit's errors, decomposed or not."""
        return _CompiledForSinter(get_decoder(self.spec), dem)

    def decode_via_files(
        self, *, num_shots: int, num_dets: int, num_obs: int, dem_path: Path,
        dets_b8_in_path: Path, obs_predictions_b8_out_path: Path, tmp_dir: Path,
    ) -> None:  # fmt: skip
        """As `sinter.predict_observables` calls it. Its files have no room for a discard."""
        compiled = self.compile_decoder_for_dem(dem=stim.DetectorErrorModel.from_file(dem_path))
        width = (num_dets + 7) // 8
        with open(dets_b8_in_path, "rb") as file:
            events = np.frombuffer(file.read(num_shots * width), np.uint8)
        found = compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=events.reshape(num_shots, width)
        )
        flips, discards = np.split(found, [(num_obs + 7) // 8], axis=1)
        if discarded := np.count_nonzero(discards):
            warnings.warn(
                f"decoder {self.spec} would discard {discarded} of these {num_shots} shots, but "
                "every shot gets a prediction here; sinter.collect does count discards",
                stacklevel=2,
            )
        Path(obs_predictions_b8_out_path).write_bytes(flips.tobytes())


class _CompiledForSinter(sinter.CompiledDecoder):  # type: ignore[misc]
    def __init__(self, decoder: Any, dem: stim.DetectorErrorModel) -> None:
        is_matched_as_suggested = decoder.graphlike and "^" in str(dem.without_tags())
        problem = problem_of(dem, as_decomposed=is_matched_as_suggested)
        if is_matched_as_suggested and decoder.refusal(problem):
            problem = problem_of(dem)  # Stim may have left some errors whole
        if (reason := decoder.refusal(problem)) is not None:
            needs_graph = decoder.graphlike and problem.checks.getnnz(axis=0).max(initial=0) > 2
            advice = "; try Stim's decompose_errors=True" if needs_graph else ""
            raise InputError(f"{decoder.owner} cannot take this circuit: {reason}{advice}")
        self._compiled, self._discards = compile_decoder(decoder, problem), decoder.discards
        self._detectors = dem.num_detectors

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events, width = bit_packed_detection_event_data, (self._detectors + 7) // 8
        if events.ndim != 2 or events.shape[1] != width:
            raise InputError(f"detection events must have shape (shots, {width}): {events.shape}")
        prediction = self._compiled.predict(from_bytes(events, self._detectors))
        flips = to_bytes(prediction.flips)
        if self._discards:  # sinter reads one more byte as "discard this shot"
            flips = np.hstack([flips, to_bytes(prediction.discard[None])])
        return flips[: len(events)]
