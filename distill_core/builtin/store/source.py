"""A stored result as the source noise of another run. Most runs open no store, so it loads late."""

from pathlib import Path

from distill_core import InputError, Noise


def result(store: Path, number: int | None = None) -> Noise:
    """The errors of a stored result's copies, as the source noise of another run.

    Args:
        store: The store's file.
        number: Which result, counting from 1 as `distill export` lists them, if there are several.
    """
    from distill_core.builtin.store.results import load

    results = load(store)
    if number is None and len(results) != 1:
        raise InputError(f"{store} holds {len(results)} results; choose one with number=")
    if number is not None and not 1 <= number <= len(results):
        raise InputError(f"there is no result {number}: {store} holds {len(results)}")
    return results[(number or 1) - 1].to_noise()
