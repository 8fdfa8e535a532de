"""What a study was asked to do. Each method checks the settings that concern it."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.models.noise import Noise, check_noise, format_noise, parse_noise
from spam_explorer.study.storage import Storage

AUTO = "auto"


@dataclass(frozen=True)
class StudySettings:
    """The settings in a study file.

    Attributes
    ----------
    noise : str
        As `parse_noise` reads it, or "auto" for none but the rounding of the results.
    fit : bool
        Whether the components are fitted after the search.
    options : mapping
        The keywords of `plan`, for the paper's method.
    ignore_below : float
        As in `discover`, for the adaptive search.
    """

    method: str = "adaptive"
    noise: str = AUTO
    seed: int = field(default_factory=lambda: secrets.randbelow(10**9))
    fit: bool = False
    max_queries: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    ignore_below: float = 0.0

    @classmethod
    def read(cls, storage: Storage) -> "StudySettings":
        """Read the settings of a study."""
        stored = storage.get("settings")
        options = {
            name: {int(order): item for order, item in value.items()}  # JSON keys are text
            if isinstance(value, dict)
            else value
            for name, value in stored["options"].items()
        }
        return cls(**stored | {"options": options})

    def write(self, storage: Storage) -> None:
        """Store the settings."""
        storage.put("settings", _plain(asdict(self)))

    @property
    def declared_noise(self) -> Noise | None:
        """The noise that the user stated."""
        return None if self.noise == AUTO else parse_noise(self.noise)

    def stream(self, purpose: int) -> np.random.Generator:
        """Return a generator for one purpose: 0 is the search, with the points of `discover`."""
        return checks.generator(np.random.SeedSequence(self.seed, spawn_key=(purpose,)))


def noise_text(noise: Noise | str | None) -> str:
    """Check a user's noise, and write it as the settings hold it."""
    if not isinstance(noise, str):
        return format_noise(check_noise(noise))
    return AUTO if noise.strip().lower() == AUTO else format_noise(parse_noise(noise))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else value
