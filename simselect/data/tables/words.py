"""The headers and labels that say what a column holds. A pattern is matched whole, in any letter case."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_COUNTER = (
    r"rep|reps|repl|replication|replications|replicate|run|trial|iteration|iter|obs|observation|sample|row|batch"
    r"|lauf|durchlauf|wiederholung|replikation|essai|r[ée]plica(?:tion|ción|ção)?|corrida|simulation|sim"
)
_SEED = r"(?:[a-z]+[ _]|random|rng)?seeds?(?:[ _]?(?:no|number|value|used))?|random[ _]?(?:state|(?:number|no)[ _]set)"

NETLOGO_RUN = "[run number]"
NETLOGO_STEP = "[step]"

SEED = _words(_SEED)
INDEX = _words(rf"(?:(?:{_COUNTER})\W*_?)?(?:index|idx|id|no|nr|num|number|#)?\.?|unnamed: \d+|{_SEED}")
# Those indexes that may as well count the rows within a run.
ROW = _words(
    r"(?:(?:obs|observation|sample|row|batch)\W*_?)?(?:index|idx|id|no|nr|num|number|#)?\.?|unnamed: \d+|i|j"
)
INDEX_OR_OTHER = _words(r"i|j|batch|sample|(rng[ _])?stream")  # These may also head a system or a parameter.
# These count only if the cells count each system's rows. Otherwise they are output.
REPEAT = _words(r"(?:repetition|repeat|reali[sz]ation|experiment|episode)s?[ _]?(?:id|no|nr|num|number|#)?")
NUMBERED = _words(rf"(?:{_COUNTER})[\s_#.]*(\d{{1,15}})")  # a label such as 'Run 3'
SYSTEM = _words(
    r"(system|scenario|design|alternative|policy|config|configuration|option|treatment)[ _]?(name|id)?|name"
)
METRIC = _words(r"(metric|variable|measure|kpi|response|statistic|indicator|reporter)([ _]?name)?")
VALUE = _words(r"(\w+[ _])?values?|val|result|y")
STEP = _words(r"(?:time[ _]?)?step|ticks?")
CLOCK = _words(r"(?:sim(?:ulation)?[ _]?)?(?:time|t|clock)")
PERIOD = _words(r"(?:sim(?:ulation)?[ _]?)?(?:second|minute|hour|day|week|month|year|generation)")
REMARKS = _words(r"remarks?|comments?|notes?|description")
DERIVED = _words(r"diff(erence)?|total|sum|mean|average|avg|sd|std?\.? ?dev\.?")
MISSING = _words(r"n/?a|nan|null|none|[-+]?inf\w*|#.+|[-?.]+")
