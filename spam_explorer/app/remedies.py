"""The library's advice, in the words of the controls in the sidebar and the Components tab.

The library speaks to programs, and names their arguments. A visitor has sliders and menus.
"""

from spam_explorer.printing import CodedWarning, message_of

# Advice on a setting that is not listed here is left out, as a visitor could not follow it.
_CONTROLS = {
    "d": "“Variables d”",
    "order": "“Highest order”",
    "m": "“Grid size m”",
    "n": "“Measurements n”",
    "repeats": "“Repeats N”",
    "noise": "“Noise level”",
    "threshold": "the threshold",
    "max_queries": "“Query budget”",
}


def in_controls(message: str | Exception) -> str:
    """Name the controls in place of the arguments."""
    text = message if isinstance(message, str) else message_of(message)
    return text.renamed(_CONTROLS) if isinstance(text, CodedWarning) else text
