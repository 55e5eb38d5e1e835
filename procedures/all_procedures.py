"""A line here makes a procedure public: in Python, in studies and in run folders. It is listed in this order."""

# ruff: noqa: F401, I001
from procedures.best import Best
from procedures.compare import Compare
from procedures.cheapest import Cheapest
from procedures.pareto import Pareto
from procedures.kn import KN
from procedures.paulson import Paulson
from procedures.kim import Kim
from procedures.bg import BG
from procedures.bem import BEM
from procedures.bechhofer import Bechhofer
from procedures.rinott import Rinott
from procedures.clark_yang import ClarkYang
from procedures.nelson_matejcik import NelsonMatejcik
from procedures.dudewicz_dalal import DudewiczDalal
from procedures.bechhofer_turnbull import BechhoferTurnbull
from procedures.nelson_goldsman import NelsonGoldsman
from procedures.mss import MSS
from procedures.envelope import Envelope
from procedures.ocba import OCBA
from procedures.knowledge_gradient import KnowledgeGradient
