"""One machine and one clock for every protocol."""

import lazy_loader

from distill_core import Factories, hookimpl

# `dir` must stay as it is, since the hooks are found through it.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


@hookimpl
def distill_noise() -> Factories:
    from distill_machine.pairs import pairs

    return {"pairs": pairs}


@hookimpl
def distill_devices() -> Factories:
    from distill_machine.device_files import data_centre, device_file, ions, nv

    return {"file": device_file, "ions": ions, "nv": nv, "data-centre": data_centre}


@hookimpl
def distill_methods() -> Factories:
    from distill_machine.method import Clock

    return {"clock": Clock}


@hookimpl
def distill_protocols() -> Factories:
    from distill_machine.hub import TeleportedHub

    return {"teleported-hub": TeleportedHub}
