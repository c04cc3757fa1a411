"""The loop of events, compiled.

Only the waits and the outcomes of checks are drawn. Given those, each state's table of errors is
exact, so a small infidelity costs no more shots than a large one. A link's wait for a success is
one draw, however many attempts it holds.

Numba's cache does not notice an edit to another file, so all that the loop calls is in this one.
"""

import heapq
import math
from typing import Any

import numpy as np

from distill_core import numba_kernel

Array = Any  # of records, whose fields `layout.py` lists, or of numbers
Events = list[tuple[float, int, int, int]]  # the time, what happens, the slot, and its stamp

IDLE, QUEUED, TRYING, BUSY, HELD = range(5)
# At one moment they happen in this order, so a state may still be used just at its cutoff.
SUCCEEDED, FINISHED, EXPIRED = range(3)


@numba_kernel
def _uniform(seed: Array) -> float:
    """The next number of SplitMix64, above 0 and up to 1."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = seed[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + np.uint64(1)) * 2.0**-53


@numba_kernel
def _attempts(nodes: Array, index: int, now: float) -> float:
    """How many attempts a node has made so far."""
    node = nodes[index]
    return float(node.attempts + node.attempt_rate * (now - node.since))


@numba_kernel
def _switch(links: Array, index: int, nodes: Array, whole: Array, now: float, on: int) -> None:
    """Start (1) or end (-1) a link's attempts, each of which takes a port at its nodes."""
    link = links[index]
    link.is_busy = on > 0
    if on < 0 and link.counts_failures:
        link.used += (now - link.began) / link.period
    link.began = now
    for end in whole[link.ends_at : link.ends_at + link.ends]:
        node = nodes[end]
        node.attempts, node.since = _attempts(nodes, end, now), now
        node.attempt_rate = max(0.0, node.attempt_rate + on / link.period)
        node.free_ports -= on


@numba_kernel
def _leave_queue(slots: Array, links: Array, link_index: int, index: int) -> None:
    slot, link = slots[index], links[link_index]
    if slot.ahead < 0:
        link.head = slot.behind
    else:
        slots[slot.ahead].behind = slot.behind
    if slot.behind < 0:
        link.tail = slot.ahead
    else:
        slots[slot.behind].ahead = slot.ahead


@numba_kernel
def _serve(
    slots: Array, links: Array, nodes: Array, whole: Array, events: Events, seed: Array, now: float
) -> None:
    """Start every link that is wanted and has its ports, the longest wanted first."""
    while True:
        chosen, oldest = -1, math.inf
        for index in range(len(links)):
            link = links[index]
            if not link.is_busy and link.head >= 0 and slots[link.head].since < oldest:
                has_ports = True
                for end in range(link.ends_at, link.ends_at + link.ends):
                    has_ports &= nodes[whole[end]].free_ports >= 1
                if has_ports:
                    chosen, oldest = index, slots[link.head].since
        if chosen < 0:
            return
        link, tries = links[chosen], 1.0
        if link.success < 1:
            tries += np.floor(math.log(_uniform(seed)) / math.log1p(-link.success))
        head = link.head
        _leave_queue(slots, links, chosen, head)
        _switch(links, chosen, nodes, whole, now, 1)
        slots[head].status = TRYING
        heapq.heappush(events, (now + tries * link.period, SUCCEEDED, head, slots[head].stamp))


@numba_kernel
def _begin(kinds: Array, slots: Array, links: Array, stack: Array, start: int, now: float) -> None:
    """Set about making a slot's state, and so the first in each turn of its inputs."""
    stack[0], size = start, 1
    while size:
        size -= 1
        index = stack[size]
        slot = slots[index]
        slot.status, slot.missing, slot.since = BUSY, slot.inputs, now
        if kinds[slot.kind].link >= 0:
            link = links[kinds[slot.kind].link]
            slot.status, slot.ahead, slot.behind = QUEUED, link.tail, -1
            if link.tail < 0:
                link.head = index
            else:
                slots[link.tail].behind = index
            link.tail = index
        for own in range(slot.first_input + slot.inputs - 1, slot.first_input - 1, -1):
            if slots[own].first_in_turn == own:
                stack[size] = own
                size += 1


@numba_kernel
def _drop(
    kinds: Array, slots: Array, links: Array, nodes: Array, whole: Array, stack: Array,
    start: int, now: float,
) -> None:  # fmt: skip
    """Give up a slot's state, or the work on it. A new stamp voids its events."""
    slots[slots[start].parent].missing += slots[start].status == HELD
    stack[0], size = start, 1
    while size:
        size -= 1
        index = stack[size]
        slot = slots[index]
        if slot.status == QUEUED:
            _leave_queue(slots, links, kinds[slot.kind].link, index)
        elif slot.status == TRYING:
            _switch(links, kinds[slot.kind].link, nodes, whole, now, -1)
        elif slot.status == BUSY:
            for own in range(slot.first_input, slot.first_input + slot.inputs):
                stack[size] = own
                size += 1
        slot.status = IDLE
        slot.stamp += 1


@numba_kernel
def _next_to_make(slots: Array, index: int) -> int:
    """The first missing input in a slot's turn; -1 if there is none, or one is being made."""
    own, chosen = slots[index].first_in_turn, -1
    while own >= 0:
        if slots[own].status == IDLE:
            chosen = own if chosen < 0 else chosen
        elif slots[own].status != HELD:
            return -1
        own = slots[own].next_in_turn
    return chosen


@numba_kernel
def _mark(
    kinds: Array, slots: Array, nodes: Array, whole: Array, real: Array, index: int, now: float
) -> None:
    """Note the attempts so far at the nodes of a new state's qubits."""
    slot = slots[index]
    kind = kinds[slot.kind]
    for qubit in range(kind.qubits):
        real[slot.marks_at + qubit] = _attempts(nodes, whole[kind.qubits_at + 3 * qubit], now)


@numba_kernel
def _age(
    kinds: Array, slots: Array, nodes: Array, whole: Array, real: Array, index: int, now: float,
    rates: Array, scratch: Array,
) -> None:  # fmt: skip
    """Apply a state's wait to its table, as `process.decay_errors` does."""
    slot = slots[index]
    kind, wait = kinds[slot.kind], max(0.0, now - slot.since)
    flip, at = -math.expm1(-wait * rates[0]) / 4, slot.table_at
    for qubit in range(kind.qubits):
        place = kind.qubits_at + 3 * qubit
        x, z = whole[place + 1], whole[place + 2]
        attempts = _attempts(nodes, whole[place], now) - real[slot.marks_at + qubit]
        exponent = wait * rates[1] + max(0.0, attempts) * rates[2]
        if exponent > 0:
            dephase = max(0.0, -math.expm1(-exponent) / 2 - flip)
            for s in range(kind.patterns):
                flipped = real[at + (s ^ x)] + real[at + (s ^ x ^ z)]
                kept = (1 - 2 * flip - dephase) * real[at + s]
                scratch[s] = kept + flip * flipped + dephase * real[at + (s ^ z)]
            for s in range(kind.patterns):
                real[at + s] = scratch[s]


@numba_kernel
def _operate(
    kinds: Array, slots: Array, whole: Array, real: Array, index: int, output: int, scratch: Array
) -> float:
    """Write the table of one output, given that it is kept, and return the chance of that."""
    slot = slots[index]
    kind = kinds[slot.kind]
    space, patterns = kind.space, kind.patterns
    before, after = 0, space  # two halves of the scratch, which swap
    for s in range(space):
        scratch[s] = real[kind.table_at + output * space + s]
    images = kind.maps_at + output * kind.maps_size
    for own in range(slot.first_input, slot.first_input + slot.inputs):
        table, size = slots[own].table_at, kinds[slots[own].kind].patterns
        if kind.twirls:
            real[table + 1 : table + size] = real[table + 1 : table + size].mean()
        for s in range(space):
            scratch[after + s] = 0
        for s in range(space):
            chance = scratch[before + s]
            if chance > 0:
                for pattern in range(size):
                    scratch[after + (s ^ whole[images + pattern])] += chance * real[table + pattern]
        before, after, images = after, before, images + size
    for s in range(patterns):
        real[slot.table_at + s] = 0
    kept, syndromes = 0.0, space // patterns
    for syndrome in range(syndromes):
        undone = whole[kind.corrections_at + output * syndromes + syndrome]
        if undone >= 0:
            for s in range(patterns):
                chance = scratch[before + syndrome * patterns + s]
                real[slot.table_at + (s ^ undone)] += chance
                kept += chance
    for s in range(patterns if kept > 0 else 0):
        real[slot.table_at + s] /= kept
    return kept


@numba_kernel
def _record(
    kinds: Array, slots: Array, nodes: Array, whole: Array, real: Array, index: int, now: float,
    row: Array,
) -> None:  # fmt: skip
    """Write each input of an ending: its table, its wait, and the attempts that its qubits saw."""
    column = 0
    for own in range(slots[index].first_input, slots[index].first_input + slots[index].inputs):
        slot = slots[own]
        kind = kinds[slot.kind]
        for s in range(kind.patterns):
            row[column + s] = real[slot.table_at + s]
        row[column + kind.patterns] = max(0.0, now - slot.since)
        column += kind.patterns + 1
        for qubit in range(kind.qubits):
            attempts = _attempts(nodes, whole[kind.qubits_at + 3 * qubit], now)
            row[column] = max(0.0, attempts - real[slot.marks_at + qubit])
            column += 1


@numba_kernel
def run(
    kinds: Array, slots: Array, links: Array, nodes: Array, whole: Array, real: Array,
    lanes: int, rates: Array, cutoff: float, seed: Array, scratch: Array,
    times: Array, used: Array, held: Array, most_events: int,
) -> bool:  # fmt: skip
    """Fill a row for each delivery, and return False if they take over `most_events` in all.

    Args:
        rates: 1 / t1, 1 / t2 and 1 / attempts.
        times: Gets the time at which the lane is free again, the latency, and the batch's size.
        used: Gets how many pairs each link has used up so far.
        held: Gets the rows of `_record`.
    """
    events, stack = (
        [(0.0, FINISHED, lane, 0) for lane in range(lanes)],
        np.empty(len(slots), np.int64),
    )
    delivered = handled = 0
    while delivered < len(times) and handled < most_events:
        now, event, index, stamp = heapq.heappop(events)
        slot = slots[index]
        kind, following = kinds[slot.kind], -1
        if stamp != slot.stamp:
            continue
        handled += 1
        if event == SUCCEEDED:
            link = links[kind.link]
            _switch(links, kind.link, nodes, whole, now, -1)
            link.used += 1 - link.counts_failures
            for s in range(kind.patterns):
                real[slot.table_at + s] = real[kind.table_at + s]
            _mark(kinds, slots, nodes, whole, real, index, now)
            slot.status, slot.batch, slot.since = BUSY, 1, now + link.lag
            heapq.heappush(events, (slot.since, FINISHED, index, stamp))
        elif event == EXPIRED:
            _drop(kinds, slots, links, nodes, whole, stack, index, now)
            # Later inputs of its turn lie on qubits that it needs, unless they are just like it.
            later = slot.next_in_turn
            while later >= 0:
                if slots[later].kind != slot.kind:
                    _drop(kinds, slots, links, nodes, whole, stack, later, now)
                later = slots[later].next_in_turn
            following = _next_to_make(slots, index)
        elif slot.parent < 0 or slot.batch == 0:  # a delivery is over, or a check has failed
            following = index
        elif slots[slot.parent].missing > 1:
            slot.status = HELD
            slots[slot.parent].missing -= 1
            following = _next_to_make(slots, index)
            if cutoff < math.inf:
                heapq.heappush(events, (now + cutoff, EXPIRED, index, stamp))
        else:  # the last input is there
            index = slot.parent
            slot, batch = slots[index], slot.batch
            kind = kinds[slot.kind]
            for own in range(slot.first_input, slot.first_input + slot.inputs):
                batch = min(batch, slots[own].batch)
                slots[own].status = IDLE
                slots[own].stamp += 1
                if slot.parent >= 0:
                    _age(kinds, slots, nodes, whole, real, own, now, rates, scratch)
            end = now + kind.duration
            if slot.parent < 0:
                _record(kinds, slots, nodes, whole, real, index, now, held[delivered])
                times[delivered, 0], times[delivered, 1] = end, end + kind.reply - slot.since
                times[delivered, 2] = batch
                for link_index in range(len(links)):
                    used[delivered, link_index] = links[link_index].used
                delivered += 1
            else:
                # One output, taken at random, stands for the batch.
                output = min(int(_uniform(seed) * kind.outputs), kind.outputs - 1)
                chance = _operate(kinds, slots, whole, real, index, output, scratch)
                _mark(kinds, slots, nodes, whole, real, index, now)
                slot.batch, slot.since = 0, end
                for _ in range(batch):
                    slot.batch += kind.outputs * (_uniform(seed) <= chance)
                end += kind.reply
            heapq.heappush(events, (end, FINISHED, index, slot.stamp))
        if following >= 0:
            _begin(kinds, slots, links, stack, following, now)
        if following >= 0 or event != FINISHED:
            _serve(slots, links, nodes, whole, events, seed, now)
    return delivered == len(times)
