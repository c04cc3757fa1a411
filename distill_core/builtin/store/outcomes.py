"""The figures of an exact protocol as a store keeps them, so that reading needs no plugin."""

from __future__ import annotations

import dataclasses

import numpy as np

from distill_core.engine.protocol import Outcome, Plan
from distill_core.model.channel import LogicalChannel
from distill_core.model.interval import Interval
from distill_core.model.tally import PlainData

# The point itself keeps the fields that an outcome shares with a plan.
_IN_THE_PLAN = {field.name for field in dataclasses.fields(Plan)} - {"notes"}
_INTERVALS = {field.name for field in dataclasses.fields(Outcome) if "Interval" in str(field.type)}
_INTERVALS -= {"logical_error_rate", "flips"}


def _channel_to_json(channel: LogicalChannel) -> PlainData:
    return {
        "k": channel.k,
        "errors": np.packbits(channel.errors).tobytes().hex(),
        "probabilities": channel.probabilities.tolist(),
        "lost": channel.lost,
    }


def _channel(k: int, errors: str, probabilities: list[float], lost: float) -> LogicalChannel:
    packed = np.frombuffer(bytes.fromhex(errors), np.uint8)
    bits = np.unpackbits(packed, count=2 * k * len(probabilities))
    return LogicalChannel(bits.reshape(-1, 2 * k), np.array(probabilities, float), lost)


def to_json(outcome: Outcome) -> PlainData:
    """The outcome as plain data. Parties with one channel share one copy of it."""
    data = {name: value for name, value in vars(outcome).items() if name not in _IN_THE_PLAN}
    if outcome.channels is not None:
        numbers = {channel: i for i, channel in enumerate(dict.fromkeys(outcome.channels))}
        data["channels"] = {
            "distinct": list(map(_channel_to_json, numbers)),
            "of_party": [numbers[channel] for channel in outcome.channels],
        }
    if outcome.flips is not None:
        data["flips"] = {f"{pattern:x}": chance for pattern, chance in outcome.flips.items()}
    return data


def from_json(data: PlainData) -> Outcome:
    """The inverse of `to_json`."""
    values = dict(data)
    values |= {name: Interval(*data[name]) for name in _INTERVALS if data.get(name)}
    if (rates := data["logical_error_rate"]) is not None:
        values["logical_error_rate"] = [Interval(*rate) for rate in rates]
    if (channels := data["channels"]) is not None:
        distinct = [_channel(**each) for each in channels["distinct"]]
        values["channels"] = [distinct[number] for number in channels["of_party"]]
    if (flips := data["flips"]) is not None:
        values["flips"] = {int(pattern, 16): Interval(*each) for pattern, each in flips.items()}
    return Outcome(**values)
