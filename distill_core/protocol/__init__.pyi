"""The public names. `__init__.py` reads this file, and imports each name on its first use."""

from .circuit import build as build
from .circuit import network_of as network_of
from .draft import Draft as Draft
from .encoding import encoder as encoder
from .pairing import Pairing as Pairing
from .stages import Distribute as Distribute
from .stages import MeasureSyndrome as MeasureSyndrome
from .stages import Prepare as Prepare
from .stages import Project as Project
from .stages import Recover as Recover
from .stages import Stage as Stage
from .stages import Unencode as Unencode
from .stages import Verify as Verify
