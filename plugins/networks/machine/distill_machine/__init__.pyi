"""The public names. `__init__.py` reads this file, and imports each name on its first use."""

from .endings import Teleportation as Teleportation
from .endings import Untouched as Untouched
from .machine import Machine as Machine
from .method import ClockEstimate as ClockEstimate
from .method import clock_outcome as clock_outcome
from .process import Delivered as Delivered
from .process import Effect as Effect
from .process import Ending as Ending
from .process import Held as Held
from .process import Operation as Operation
from .process import Qubit as Qubit
from .process import Supply as Supply
from .process import decay_errors as decay_errors
from .process import decays as decays
from .purifier import Purified as Purified
from .purifier import Purifier as Purifier
from .simulation import Process as Process
from .tables import after_errors as after_errors
from .tables import error_table as error_table
