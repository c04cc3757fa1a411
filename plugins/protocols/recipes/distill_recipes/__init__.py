"""Small protocols as Stim circuits."""

import lazy_loader

from distill_core import Factories, hookimpl

# `dir` must stay as it is, since the hooks are found through it.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


@hookimpl
def distill_protocols() -> Factories:
    from distill_recipes import named
    from distill_recipes.protocol import RecipeFile

    return {
        "recipe": RecipeFile,
        "double-selection": named.DoubleSelection,
        "pumping": named.Pumping,
        "fusion": named.Fusion,
        "piecemaker": named.Piecemaker,
        "expedient": named.Expedient,
        "stringent": named.Stringent,
    }
