"""The library's advice, in the words of the page's controls.

The library speaks to programs, and names their arguments. A visitor has sliders and menus.
"""

from spam_explorer.printing import CodedWarning, message_of

# Advice on a setting that is not listed here is left out, as a visitor could not follow it.
_SIDEBAR = {
    "d": "“Variables d”",
    "order": "“Highest order”",
    "m": "“Grid size m”",
    "n": "“Measurements n”",
    "repeats": "“Repeats N”",
    "noise": "“Noise level”",
    "threshold": "the threshold",
    "max_queries": "“Query budget”",
}
_FORM = {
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


def in_controls(message: str | Exception) -> str:
    """Name the controls of the sidebar and the Components tab in place of the arguments."""
    return _renamed(message, _SIDEBAR)


def in_form(message: str | Exception) -> str:
    """Name the controls of the Your function tab in place of the arguments."""
    return _renamed(message, _FORM)


def _renamed(message: str | Exception, controls: dict[str, str]) -> str:
    text = message if isinstance(message, str) else message_of(message)
    return text.renamed(controls) if isinstance(text, CodedWarning) else text
