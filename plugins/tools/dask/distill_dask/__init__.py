"""Sampling on a Dask cluster. Dask is imported only when a cluster is used."""

from typing import Any

from distill_core import Executor, Factories, hookimpl


def dask(address: Any) -> Executor:
    """The workers of a Dask scheduler. This is what --cluster uses.

    Args:
        address: Such as tcp://127.0.0.1:8786. From Python, a client will do as well.
    """
    from distill_dask.executor import Cluster

    return Cluster(address)


@hookimpl
def distill_executors() -> Factories:
    return {"dask": dask}
