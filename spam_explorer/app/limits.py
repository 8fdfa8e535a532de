"""What the host of a page allows its visitors."""

import json
import os
from dataclasses import asdict, dataclass, fields

from spam_explorer import checks

_VARIABLE = "SPAM_EXPLORER_LIMITS"
POLLS_VARIABLE = "SPAM_EXPLORER_POLLS"
"""A server that offers polls sets this to the path of their URLs."""


@checks.aliases(memory="megabytes")
@dataclass(frozen=True)
class Limits:
    """The largest d, queries per run, megabytes per run and megabytes per upload."""

    d: int = 2_000
    queries: int = 200_000_000
    megabytes: int = 1_000
    upload: float = 1.0

    def __post_init__(self) -> None:
        """Check the values. JSON may spell a whole number as 1e6."""
        for name in ("d", "queries", "megabytes"):
            value = getattr(self, name)
            value = int(value) if isinstance(value, float) and value.is_integer() else value
            object.__setattr__(self, name, checks.whole(name, value))
        checks.positive("upload", self.upload)

    @classmethod
    def from_environment(cls) -> "Limits":
        """Read the limits that the launcher, or a hub, passed to this kernel."""
        try:
            return cls._from_json(os.environ.get(_VARIABLE) or "{}")
        except ValueError as error:
            message = f"The server's {_VARIABLE} is not valid. {error}"
            if "VOILA_KERNEL_ID" in os.environ:  # Voila shows what is printed, but hides errors
                print(message)
            raise ValueError(message) from None

    @classmethod
    def _from_json(cls, text: str) -> "Limits":
        try:
            given = json.loads(text)
        except json.JSONDecodeError:
            given = None
        if not isinstance(given, dict):
            raise ValueError(f'It is {checks.shown(text)}: give JSON such as {{"d": 500}}.')
        for name in given.keys() - {"memory"}:
            checks.choice("The name of a limit", name, [field.name for field in fields(cls)])
        return cls(**given)

    def environment(self) -> dict[str, str]:
        """Return the variables that pass these limits to a kernel."""
        return {_VARIABLE: json.dumps(asdict(self))}
