"""Every stabilizer state of a few qubits."""

from collections.abc import Iterator

from distill_core.algebra import gf2
from distill_core.errors import InputError
from distill_core.model.state import State

MAX_PARTIES = 4


def all_unsigned_states(parties: int) -> Iterator[State]:
    """One state for each stabilizer group up to signs. Each stands for 2**parties states."""
    if not 1 <= parties <= MAX_PARTIES:
        raise InputError(f"all states can be listed for 1 to {MAX_PARTIES} parties, not {parties}")

    def commute(left: int, right: int) -> bool:
        clashes = ((left >> parties) & right) ^ ((right >> parties) & left)
        return clashes.bit_count() % 2 == 0

    # A group is named by its reduced echelon basis, and grows by one generator at a time.
    groups: set[tuple[int, ...]] = {()}
    for size in range(1, parties + 1):
        grown = (
            tuple(gf2.Span([*group, new]).reduced_rows())
            for group in groups
            for new in range(1, 4**parties)
            if all(commute(new, old) for old in group)
        )
        groups = {group for group in grown if len(group) == size}
    for group in sorted(groups):
        state = State(gf2.from_ints(group, 2 * parties))
        state.name = ",".join(text[1:] for text in state.paulis())
        yield state
