"""The stages of the protocol, their circuit, and whether a code distils a state."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
