"""The library's advice, in the words of this tab's controls.

The library speaks to programs, and names their arguments. A visitor has buttons and fields.
"""

import re

_IN_CONTROLS = {
    r"([Uu])se discover\(\)": r"\1se “Search adaptively”",
    r"([Uu])se analyze\(\)": r"\1se “Rank the inputs”",
    r"; or call verify\(\)|, or state L and D| or nu\b": "",
    r"ignore_below=": "“Ignore below” to ",
    r"([Rr]aise|larger) max_queries( and resume=[\w.]+\w)?": r"\1 “Query budget”",
    r"([Rr]aise) order\b": r"\1 “Highest order”",
    r"([Rr]aise|or) sparsity\b(?! too)": r"\1 “Terms per order”",
    r"([Rr]aise|or) n\b": r"\1 “Sign vectors n”",
    r"([Rr]aise) m\b": r"\1 “Grid size m”",
    r"([Rr]aise|or) repeats\b": r"\1 “Repeats”",
    r"state D\b(, the size of the smallest term that matters)?": "fill in “Smallest term D”",
    r"--outputs or --ignore": "“Outputs” or “Columns to ignore”",
    r"pass failure_values=(\S+), or .* to the command": r"enter \1 in “Failure values”",
}


def for_visitor(message: str) -> str:
    """Name the controls in place of the arguments."""
    for arguments, controls in _IN_CONTROLS.items():
        message = re.sub(arguments, controls, message)
    return message
