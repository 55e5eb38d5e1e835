"""A line here makes a procedure public: in Python, in studies and in run folders. It is listed in this order."""

# ruff: noqa: F401, I001
from procedures.questions.best import Best
from procedures.questions.compare import Compare
from procedures.questions.cheapest import Cheapest
from procedures.questions.pareto import Pareto
from procedures.classic.sequential.kn import KN
from procedures.classic.sequential.paulson import Paulson
from procedures.classic.sequential.kim import Kim
from procedures.classic.multinomial.bg import BG
from procedures.classic.multinomial.bem import BEM
from procedures.classic.two_stage.bechhofer import Bechhofer
from procedures.classic.two_stage.rinott import Rinott
from procedures.classic.two_stage.clark_yang import ClarkYang
from procedures.classic.two_stage.nelson_matejcik import NelsonMatejcik
from procedures.classic.two_stage.dudewicz_dalal import DudewiczDalal
from procedures.classic.two_stage.bechhofer_turnbull import BechhoferTurnbull
from procedures.classic.two_stage.nelson_goldsman import NelsonGoldsman
from procedures.classic.sequential.mss import MSS
from procedures.classic.sequential.envelope import Envelope
from procedures.classic.budget.ocba import OCBA
from procedures.classic.budget.knowledge_gradient import KnowledgeGradient
