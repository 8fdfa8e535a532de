"""One colour-blind-safe palette (Okabe and Ito), which means the same in every view."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

FOUND, MISSED, FALSE, CURRENT = "#009E73", "#E69F00", "#CC3311", "#0072B2"
INK, MUTED, FAINT = "#1F2933", "#6B7480", "#D9DEE4"
SERIES = ("#0072B2", "#CC79A7", "#56B4E9", "#8C6D31", "#332288", "#999933")
"""For whatever is neither found, missed nor false: hash classes, stages, methods."""

COLOURS = {"found": FOUND, "missed": MISSED, "false": FALSE, "below": MUTED}
MARKERS = {"found": "o", "missed": "^", "false": "X", "below": "."}
TEXT_SIZE = 10.5
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": TEXT_SIZE - 1, "handletextpad": 0.4}


def prepare(ax: Axes | None, title: str = "", x: str = "", y: str = "") -> Axes:
    """Give axes, or a new figure's, the house style and their labels."""
    if ax is None:
        ax = Figure(figsize=(5.5, 3.6), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE - 1)
    ax.set_title(plain(title), loc="left", size=TEXT_SIZE + 1, weight="bold", color=INK)
    ax.set_xlabel(plain(x), size=TEXT_SIZE, color=INK)
    ax.set_ylabel(plain(y), size=TEXT_SIZE, color=INK)
    return ax


def plain(text: str) -> str:
    """Keep a user's text from being read as mathtext."""
    return text.replace("$", r"\$")
