"""The library's advice, in the words of this tab's controls.

The library speaks to programs, and names their arguments. A visitor has buttons and fields.
"""

from spam_explorer.printing import CodedWarning, message_of

# Advice on a setting that is not listed here is left out, as a visitor could not follow it.
_CONTROLS = {
    "discover()": "“Search adaptively”",
    "analyze()": "“Rank the inputs”",
    "ignore_below": "“Ignore below”",
    "max_queries": "“Query budget”",
    "order": "“Highest order”",
    "sparsity": "“Terms per order”",
    "m": "“Grid size m”",
    "n": "“Sign vectors n”",
    "repeats": "“Repeats”",
    "D": "“Smallest term D”",
    "noise": "the noise",
    "all the noise": "all the noise",
    "threshold": "the threshold",
    "--outputs or --ignore": "“Outputs” or “Columns to ignore”",
    "failure_values (--failure-value)": "“Failure values”",
}


def for_visitor(message: str | Exception) -> str:
    """Name the controls in place of the arguments."""
    text = message if isinstance(message, str) else message_of(message)
    return text.renamed(_CONTROLS) if isinstance(text, CodedWarning) else text
