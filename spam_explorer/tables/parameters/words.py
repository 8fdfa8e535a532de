"""The headings and words of parameter files. docs/parameters.md lists them, with their sources."""

import re
import unicodedata

_OF = "(?:par|param|parameter|var|variable|data|value|val|bounds?|range)?"
_BOUND = "(?:bound|bnd|limit|value|val|range)?"

HEADINGS = {
    "name": "(parameter|param|par|variable|var|factor|input)?s?(names?)?|parnme",
    "low": f"{_OF}(low|lower|lo|min|minimum|from|lb|lbound|lbnd){_BOUND}",
    "high": f"{_OF}(high|upper|hi|max|maximum|to|ub|ubound|ubnd){_BOUND}",
    "group": "groups?(name)?",
    "distribution": "dists?|distr|distributions?(type)?",
    "law": "law|pdf|prior",  # unlike a distribution, it may hold something else
    "type": f"{_OF}(type|kind)|dtype",
    "scale": f"{_OF}(scale|scaling|trans|transform|transformation)",
    "log": "(is|use)?log(10|scale|arithmic|uniform|transform)?",
    "whole": "(is)?(int|integer)",
    "fixed": "(is)?(fix|fixed|const|constant|frozen)",
    "varied": "(is)?(estimated?|vary|varied|free|active|calibrated?|optimi[sz]e|include|enabled)",
    "value": f"(default|nominal|initial|init|start|base|baseline|fixed)?{_BOUND}|parval1",
    "choices": "choices|values|categories|levels|options",
    "mean": "mean|mu",
    "deviation": "sd|std|stdev|stddev|sigma|(standard)?deviation",
    "peak": "peak|mode|mostlikely",
    "prior": "(objective)?prior(type|distribution)",
    "prior numbers": "(objective)?priorparameters",
}
"""The role of a column, by the pattern of its `folded` heading."""

TOOL_HEADINGS: dict[tuple[str, str], dict[str, str | None]] = {
    ("parlbnd", "parubnd"): {"scale": "multiplier", "offset": "offset"},  # PEST
    ("parameterid", "estimate"): {"parameterid": "name", "parametername": None},  # PEtab
}
"""Roles that hold only in the table of one tool, which two of its headings give away."""

HARMLESS = re.compile(
    "units?|desc|description|comments?|notes?|remarks?|source|references?|label|symbol|meaning"
    "|id|index|no|unnamed0|(long|parameter)?name|pargp|parchglim|dercom|"
)
"""Headings of columns that say nothing about sampling. Any other unused one draws a warning."""

_SPELLINGS = {
    "plain": "float float32 float64 real double continuous number numeric range lin linear free "
    "unif uniform",
    "log": "log ln logarithmic logunif loguniform",
    "log10": "log10",
    "whole": "int int32 int64 integer whole discrete randint",
    "fixed": "fixed const constant frozen",
    "choice": "categorical category choice enum nominal ordinal str string",
    "switch": "bool boolean logical binary",
    "tied": "tied",
    "norm": "norm normal gauss gaussian",
    "truncnorm": "truncnorm truncnormal truncatednormal",
    "lognorm": "lognorm lognormal",
    "triang": "triang triangle triangular",
    "weibull": "weibull",
}
WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
"""What a `folded` word means, in a column of types, scales or distributions."""

FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "on"], True)
FLAGS |= dict.fromkeys(["0", "false", "f", "no", "n", "off"], False)

FLAG_MEANINGS = {
    "log": {True: "log", False: "plain"},
    "whole": {True: "whole", False: "plain"},
    "fixed": {True: "fixed", False: "plain"},
    "varied": {True: "plain", False: "fixed"},
}
"""What yes and no mean in the columns that hold them."""


def folded(text: str) -> str:
    """Drop the letter case, the punctuation and any unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text).casefold()


def tidy_name(name: str) -> str:
    """Give a name single spaces, and one spelling of its accents."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def flag(cell: str) -> bool | None:
    """Read yes or no, also as pandas (1.0) and Fortran (.TRUE.) write them."""
    return FLAGS.get(re.sub(r"[.,]0+([ed]\+?0+)?$", "", cell.casefold()).strip("."))


def is_blank(cell: str) -> bool:
    """Say whether a cell is empty, or stands for an empty one."""
    return cell.casefold() in {"", "na", "n/a", "-", "nan", "null", "none"}
