"""Where each public name comes from."""

from procedures.bg import BG
from procedures.kim import Kim
from procedures.kn import KN
from procedures.paulson import Paulson
from simselect.api import select
from simselect.result import Result
from simselect.selection import Selection
from simselect.systems import grid
from workers.errors import Error, InputError, ModelError
from workers.pool import Pool
