"""Sinter's decoders for us, and ours for sinter. It is imported only when one is used."""

import pkgutil
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import stim

from distill_core import Answer, Decoder, Factories, InputError, Problem, hookimpl
from distill_core.algebra import Bits
from distill_sinter.fingerprint import Fingerprint
from distill_sinter.probe import holds_in_child

__all__ = ["Sinter", "decoders"]

# Given more than two checks for an error, these leave it out without a word.
_MATCHERS = re.compile("pymatching|fusion.?blossom", re.IGNORECASE)
_TRIED: dict[str, bool] = {}  # whether the decoder with each fingerprint can discard


def _is_decoder(value: Any) -> bool:
    return hasattr(value, "compile_decoder_for_dem") or hasattr(value, "decode_via_files")


def _find(name: str, key: str | None) -> Any:
    import sinter

    if name in sinter.BUILT_IN_DECODERS:
        return sinter.BUILT_IN_DECODERS[name]
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        known = ", ".join(sinter.BUILT_IN_DECODERS)
        raise InputError(f"{error}; give MODULE:NAME or one of {known}") from error
    if key is not None:
        table = found() if callable(found) else found
        if not isinstance(table, Mapping) or key not in table:
            keys = ", ".join(table) if isinstance(table, Mapping) else "no decoders by name"
            raise InputError(f"there is no key {key!r}; {name} gives {keys}")
        found = table[key]
    if not _is_decoder(found):
        raise InputError(f"{name} is not a sinter decoder; a table of them needs key=NAME")
    return found() if isinstance(found, type) else found


def _module_of(decoder: Any) -> str:
    """The module that an import path leads into; "" for an object or a built-in name."""
    name = decoder.partition(":")[0] if isinstance(decoder, str) else ""
    if name == decoder and "." not in name:
        return ""
    while name and name not in sys.modules:
        name = name.rpartition(".")[0]
    return name


def _compiled(decoder: Any, dem: stim.DetectorErrorModel) -> Any:
    try:
        return decoder.compile_decoder_for_dem(dem=dem)
    except (NotImplementedError, AttributeError):
        return _ThroughFiles(decoder, dem)


def _can_discard(decoder: Any, fingerprint: str) -> bool:
    """Whether it says so, or answers with a byte past the observables."""

    def has_extra_byte() -> bool:
        dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
        events = np.arange(4, dtype=np.uint8)[:, None]
        answer = _compiled(decoder, dem).decode_shots_bit_packed(
            bit_packed_detection_event_data=events
        )
        return len(answer[0]) > 1

    if isinstance(declared := getattr(decoder, "discards", None), bool):
        return declared
    if type(decoder).__module__.startswith("sinter."):
        return False
    if fingerprint not in _TRIED:
        _TRIED[fingerprint] = holds_in_child(has_extra_byte)
    return _TRIED[fingerprint]


class Sinter(Decoder):
    """A sinter decoder, on the problem's detector error model. It sees no erasure flags.

    Args:
        decoder: A name built into sinter, such as pymatching, or MODULE:NAME of a class or object.
        key: If MODULE:NAME is a table of decoders, or a function that makes one: which to take.
        discards: Say that it may discard shots, if a trial on a tiny model does not show that.
    """

    version = "27f4242d234d42a2"  # as stores have it; change it when answers change

    def __init__(self, decoder: Any, key: str | None = None, discards: bool = False) -> None:
        self._source = (decoder, key)
        loaded = self._load()
        kind = type(loaded)
        self.graphlike = bool(_MATCHERS.search(f"{kind.__module__}.{kind.__name__}"))
        found = Fingerprint(_module_of(decoder), loaded)
        # As a setting, it is part of the identity of this decoder and of any that wraps it.
        self.fingerprint = found.digest
        self.discards = discards or _can_discard(loaded, found.digest)
        libraries = found.libraries | {"sinter"}
        if "pymatching" in kind.__name__.lower():
            libraries.add("PyMatching")
        self.libraries = tuple(sorted(libraries))

    def __repr__(self) -> str:
        return f"Sinter(fingerprint={self.fingerprint}, discards={self.discards})"

    def _load(self) -> Any:
        decoder, key = self._source
        return _find(decoder, key) if isinstance(decoder, str) else decoder

    def compile(self, problem: Problem) -> Callable[[Bits], Answer]:
        compiled, observables = _compiled(self._load(), problem.dem), problem.observables.shape[0]

        def decode(syndromes: Bits) -> Answer:
            if not syndromes.size:
                return Answer(flips=np.zeros((len(syndromes), observables), np.uint8))
            events = np.ascontiguousarray(np.packbits(syndromes, axis=1, bitorder="little"))
            found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            # Sinter reads one byte past the observables as "discard this shot".
            flips, extra = np.split(np.asarray(found, np.uint8), [(observables + 7) // 8], axis=1)
            flips = np.unpackbits(flips, axis=1, count=observables, bitorder="little")
            return Answer(flips=flips, discard=extra.max(axis=1, initial=0) > 0)

        return decode


class _ThroughFiles:
    """Sinter's older interface behind its newer one."""

    def __init__(self, decoder: Any, dem: stim.DetectorErrorModel) -> None:
        self._decoder, self._dem = decoder, dem

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        shots = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            model, events, flips = (Path(name, file) for file in ("in.dem", "in.b8", "out.b8"))
            self._dem.to_file(model)
            bit_packed_detection_event_data.tofile(events)
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._dem.num_detectors,
                num_obs=self._dem.num_observables,
                dem_path=model,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=flips,
                tmp_dir=Path(name),
            )
            return np.fromfile(flips, np.uint8).reshape(shots, -1)


def decoders(*specs: str) -> dict[str, Any]:
    """Our decoders by name, for sinter's `custom_decoders`. They take any Stim circuit.

    Args:
        specs: As for `--decoder`, such as "bp4:retries=6". By default `bposd` and `bp4`.
    """
    from distill_sinter.export import ForSinter

    return {spec: ForSinter(spec) for spec in specs or ("bposd", "bp4")}


@hookimpl
def distill_decoders() -> Factories:
    return {"sinter": Sinter}
