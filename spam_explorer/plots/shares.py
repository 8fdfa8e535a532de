"""The shares of variance, as ranked bars."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.surrogate.result import Surrogate, largest_shares, share_text

MAX_BARS = 12  # as many as have legible labels in a card of the Components tab
_LABEL_LETTERS = 28  # longer names would take over half of its width


def plot_shares(
    surrogate: Surrogate, *, true: Mapping[Term, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the largest shares of the variance of f, with marks at the `true` ones.

    Bar k, at y = k, is entry k of `shown_shares`. The last bar is what the fit leaves unexplained.
    """
    ax = style.prepare(ax, "Shares of variance", "Share of the variance of f")
    shares = shown_shares(surrogate, true)
    unexplained = surrogate.unexplained if surrogate.unexplained > 0 else 0.0  # it may be NaN
    if not shares and not unexplained:
        return style.explain_empty(ax, "The fit is constant")
    widths = ends = [*shares.values(), unexplained]
    rows = range(len(widths))
    ax.barh(rows, widths, 0.68, color=[*[style.CURRENT] * len(shares), style.MUTED])
    if true is not None:
        rest = sum(share for term, share in true.items() if term not in shares)
        marks = [true.get(term, 0.0) if term else rest for term in shares]
        marks.append(1 - sum(true.values()))  # the noise, which no fit explains
        ax.plot(marks, rows, "D", color=style.INK, mfc="white", ms=5, label="true", clip_on=False)
        ax.legend(loc="lower right", **style.LEGEND)
        ends = list(map(max, ends, marks))
    texts = map(share_text, [*shares.values(), surrogate.unexplained])
    for row, end, share, text in zip(rows, ends, widths, texts, strict=True):
        # A label steps over a true mark that is near, but must not seem to belong to a far one.
        x = end if end - share < 0.3 * max(ends) else share
        label = ax.annotate(text, (x, row), (7, 0), textcoords="offset points")
        label.set(va="center", size=style.SMALL_SIZE, color=style.INK)
    ax.set_ylim(max(len(rows), 4) - 0.4, -0.6)
    names = [surrogate.domain.label(term) if term else "all others" for term in shares]
    style.name_rows(ax, rows, [*names, "unexplained"], _LABEL_LETTERS)
    ax.tick_params(axis="y", pad=6)
    style.set_share_axis(ax, 1.08 * max(ends))  # the numbers keep clear of the true marks
    return ax


def mark_bar(row: int, ax: Axes) -> None:
    """Pick out one bar of `plot_shares`."""
    look: style.Options = {"fc": (style.CURRENT, 0.12), "ec": style.CURRENT, "clip_on": False}
    ax.add_artist(Rectangle((0, row - 0.46), 1, 0.92, transform=ax.get_yaxis_transform(), **look))


def shown_shares(surrogate: Surrogate, true: Mapping[Term, float] | None) -> dict[Term, float]:
    """Rank the fitted shares. A large true share has a bar too, even if the fit lacks it."""
    fitted, true = surrogate.shares, true or {}
    larger = {term: max(fitted.get(term, 0), true.get(term, 0)) for term in fitted | {**true}}
    shown = {term: fitted.get(term, 0.0) for term in largest_shares(larger, MAX_BARS - 1)}
    if () in shown:
        shown[()] = sum(share for term, share in fitted.items() if term not in shown)
    return shown
