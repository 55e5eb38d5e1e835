"""Where each public name comes from."""

from procedures.all_procedures import *  # noqa: F403
from procedures.core.fields import Settings as _Settings
from procedures.core.finding import Finding
from procedures.core.procedure import Procedure
from procedures.questions.anytime.limits import Limit
from procedures.questions.objective import Objective
from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio
from simselect.analysis import Analysis, analyze
from simselect.api import select, start
from simselect.data.recorded import Recorded
from simselect.designs.one_at_a_time import vary
from simselect.designs.space import space
from simselect.designs.systems import grid
from simselect.designs.total import Total
from simselect.evaluation import Evaluation, evaluate
from simselect.pipeline.replicating import replicate
from simselect.pipeline.request import Request
from simselect.records import Estimate, SystemResult
from simselect.result import Result
from simselect.run.background import Run
from simselect.selection import Selection
from workers.cluster.pool import Pool
from workers.errors import Error, InputError, ModelError
from workers.models.command import Command
from workers.models.output.curve import Curve
from workers.models.steady_state import SteadyState
from workers.models.vectorized import Vectorized

_Settings.misuse_error = InputError
