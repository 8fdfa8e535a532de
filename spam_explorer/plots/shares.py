"""The shares of variance, as ranked bars."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.surrogate.result import Surrogate, largest_shares

MOST_BARS = 12
_LABEL_LETTERS = 28


def plot_shares(
    surrogate: Surrogate, *, true: Mapping[Term, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the largest Sobol indices, with marks at the `true` ones.

    Bar k, at y = k, is entry k of `shown_shares`.
    """
    ax = style.prepare(ax, "Shares of variance", "Share of the variance of the fit")
    shares = shown_shares(surrogate, true)
    if not shares:
        ax.set_axis_off()
        style.write(ax, (0.5, 0.5), (0, 0), "The fit is constant", ha="center", c=style.MUTED)
        return ax
    rows = range(len(shares))
    ax.barh(rows, list(shares.values()), 0.68, color=style.CURRENT)
    ends = list(shares.values())
    if true is not None:
        rest = sum(share for term, share in true.items() if term not in shares)
        marks = [true.get(term, 0.0) if term else rest for term in shares]
        ax.plot(marks, rows, "D", color=style.INK, mfc="white", ms=5, label="true", clip_on=False)
        ax.legend(loc="lower right", **style.LEGEND)
        ends = list(map(max, ends, marks))
    for row, (end, share) in enumerate(zip(ends, shares.values(), strict=True)):
        # A label steps over a true mark that is near, but must not seem to belong to a far one.
        x = end if end - share < 0.3 * max(ends) else share
        label = ax.annotate(f"{share:.1%}", (x, row), (7, 0), textcoords="offset points")
        label.set(va="center", size=style.SMALL_SIZE, color=style.INK)
    ax.set_yticks(rows, [_label(surrogate, term) for term in shares])
    ax.tick_params(axis="y", length=0, pad=6)
    ax.set(xlim=(0, 1.3 * max(ends)), ylim=(max(len(shares), 4) - 0.4, -0.6))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, max(ends))
    ticks = [tick for tick in ticks if tick <= 1.2 * max(ends)]
    ax.set_xticks(ticks, [f"{100 * tick:.3g}%" for tick in ticks])
    return ax


def mark_bar(row: int, ax: Axes) -> None:
    """Pick out one bar of `plot_shares`."""
    look: style.Options = {"fc": (style.CURRENT, 0.12), "ec": style.CURRENT, "clip_on": False}
    ax.add_artist(Rectangle((0, row - 0.46), 1, 0.92, transform=ax.get_yaxis_transform(), **look))


def shown_shares(surrogate: Surrogate, true: Mapping[Term, float] | None) -> dict[Term, float]:
    """Rank the fitted shares. A large true share has a bar too, even if the fit lacks it."""
    fitted, true = surrogate.sobol(), true or {}
    larger = {term: max(fitted.get(term, 0), true.get(term, 0)) for term in fitted | {**true}}
    shown = {term: fitted.get(term, 0.0) for term in largest_shares(larger, MOST_BARS)}
    if () in shown:
        shown[()] = sum(share for term, share in fitted.items() if term not in shown)
    return shown


def _label(surrogate: Surrogate, term: Term) -> str:
    label = surrogate.domain.label(term) if term else "all others"
    return style.plain(label if len(label) <= _LABEL_LETTERS else f"{label[: _LABEL_LETTERS - 1]}…")
