"""The features that ship with the core, a folder each, registered like any plugin's parts.

Each hook imports its own parts, so that importing one feature does not load the others.
"""

from distill_core import Factories, hookimpl


@hookimpl
def distill_codes() -> Factories:
    from distill_core.builtin.files import code_file, css

    return {"css": css, "file": code_file}


@hookimpl
def distill_states() -> Factories:
    from distill_core.builtin.files import state_file

    return {"file": state_file}


@hookimpl
def distill_formats() -> Factories:
    from distill_core.builtin.files import FORMATS

    return FORMATS


@hookimpl
def distill_noise() -> Factories:
    from distill_core.builtin.basics import depolarizing, none, pauli
    from distill_core.builtin.store.source import result

    return {"depolarizing": depolarizing, "pauli": pauli, "none": none, "result": result}


@hookimpl
def distill_topologies() -> Factories:
    from distill_core.builtin.basics import Star

    return {"star": Star}


@hookimpl
def distill_decoders() -> Factories:
    from distill_core.builtin.lookup import Lookup

    return {"lookup": Lookup}


@hookimpl
def distill_protocols() -> Factories:
    from distill_core.builtin.hub import Hub

    return {"hub": Hub}


@hookimpl
def distill_methods() -> Factories:
    from distill_core.builtin.methods.circuit import Circuit
    from distill_core.builtin.methods.direct import Direct
    from distill_core.builtin.methods.exact import Exact
    from distill_core.builtin.methods.stratified import Stratified

    return {"exact": Exact, "direct": Direct, "stratified": Stratified, "circuit": Circuit}


@hookimpl
def distill_executors() -> Factories:
    from distill_core.builtin.executors import Inline, local

    return {"local": local, "inline": Inline}
