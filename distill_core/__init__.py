"""Distillation of stabilizer states over noisy networks.

The names here, with those of `algebra`, `commands`, `protocol`, `sampling` and `testing`, each in
its `__all__`, are the public interface. All else may change.
"""

import lazy_loader

from distill_core import features

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("algebra", "protocol", "sampling")]


features.attach(
    network_of_own_stages="distill_core.builtin.own_stages.network:network_of_own_stages",
)
