"""What the visitor has chosen in the Sensitivity tab, and how a link holds it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from spam_explorer import checks
from spam_explorer.app.admission import MAX_ORDER
from spam_explorer.sweeps.ranges import SETTINGS, stage_setting_names

VIEWS = {"curve": "Success curve", "phase": "Phase diagram", "ranges": "What matters here?"}
AXES = {"curve": ("x",), "phase": ("x", "y"), "ranges": ()}
"""The axes whose settings the visitor chooses in each view."""

_MAX_VALUES, _MAX_TRIALS = 25, 200
_NAMES = [*SETTINGS, *stage_setting_names(range(1, MAX_ORDER + 1))]


@dataclass(frozen=True)
class SweepChoices:
    """The view, and for the axes x and y a setting with its span and its number of values.

    Whatever is None is suggested to suit the experiment.
    """

    view: str = "curve"
    trials: int | None = None
    replan: bool = False
    x: str | None = None
    x_from: float | None = None
    x_to: float | None = None
    x_values: int | None = None
    y: str | None = None
    y_from: float | None = None
    y_to: float | None = None
    y_values: int | None = None

    @classmethod
    def from_texts(cls, texts: Mapping[str, str]) -> "SweepChoices":
        """Read the choices from a link. The tab holds their sweep to the host's limits."""
        known = [f"s.{name}" for name in asdict(cls())]
        for name in texts:
            checks.choice("A key", f"s.{name}", known)
        return cls(**{name: _read(name, text) for name, text in texts.items()})

    def texts(self) -> dict[str, str]:
        """Write the choices that differ from the defaults, for a link."""
        default = asdict(SweepChoices())
        changed = {name: own for name, own in asdict(self).items() if own != default[name]}
        return {name: str(own).lower().removesuffix(".0") for name, own in changed.items()}


def checked(label: str, name: str, number: float) -> Any:
    """Return a number if the field `name` of `SweepChoices` may hold it."""
    if name.endswith(("from", "to")):
        return checks.number(label, number, 0)
    least, most = (1, _MAX_TRIALS) if name == "trials" else (2, _MAX_VALUES)
    return checks.whole(label, int(number) if number % 1 == 0 else number, least, most)


def _read(name: str, text: str) -> Any:
    key = f"s.{name}"
    if name == "view":
        return checks.choice(key, text, VIEWS)
    if name == "replan":
        return checks.choice(key, text, ("true", "false")) == "true"
    if name in {"x", "y"}:
        return checks.choice(key, text, _NAMES)
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"{key} is {checks.shown(text)}: give a number.") from None
    return checked(key, name, number)
