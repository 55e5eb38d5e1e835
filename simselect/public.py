"""Where each public name comes from."""

from procedures.bechhofer import Bechhofer
from procedures.bechhofer_turnbull import BechhoferTurnbull
from procedures.bem import BEM
from procedures.bg import BG
from procedures.clark_yang import ClarkYang
from procedures.dudewicz_dalal import DudewiczDalal
from procedures.envelope import Envelope
from procedures.kim import Kim
from procedures.kn import KN
from procedures.knowledge_gradient import KnowledgeGradient
from procedures.mss import MSS
from procedures.nelson_goldsman import NelsonGoldsman
from procedures.nelson_matejcik import NelsonMatejcik
from procedures.ocba import OCBA
from procedures.paulson import Paulson
from procedures.rinott import Rinott
from simselect.analysis import Analysis, analyze
from simselect.api import select
from simselect.evaluation import Evaluation, evaluate
from simselect.recorded import Recorded
from simselect.result import Result
from simselect.selection import Selection
from simselect.systems import grid
from workers.command import Command
from workers.errors import Error, InputError, ModelError
from workers.pool import Pool
from workers.steady_state import SteadyState
from workers.vectorized import Vectorized
