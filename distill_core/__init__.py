"""Distillation of stabilizer states over noisy networks.

The names here, with those of `algebra`, `commands`, `protocol`, `sampling` and `testing`, each in
its `__all__`, are the public interface. All else may change.
"""

import lazy_loader

from distill_core import features

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("algebra", "protocol", "sampling")]


features.attach(
    commands="distill_core.builtin.commands",
    display="distill_core.builtin.display.results",
    progress_bar="distill_core.builtin.display.progress:progress_bar",
    output_state="distill_core.builtin.output_state.forms",
    open_store="distill_core.builtin.store.database:open_for_run",
    network_of_own_stages="distill_core.builtin.own_stages.network:network_of_own_stages",
    spec_that_is_meant="distill_core.builtin.hints.guesses:meant",
    refuse_if_known="distill_core.builtin.hints.missing:refuse_if_known",
    how_to_install="distill_core.builtin.hints.installing:how_to_install",
    how_to_upgrade="distill_core.builtin.hints.installing:how_to_upgrade",
    catalogue="distill_core.builtin.hints.catalogue",
    refusal_of_pair="distill_core.builtin.hints.suggestions:refusal_of_pair",
)
