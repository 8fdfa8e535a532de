"""What the host of a page allows its visitors."""

import json
import os
from dataclasses import asdict, dataclass

_VARIABLE = "SPAM_EXPLORER_LIMITS"


@dataclass(frozen=True)
class Limits:
    """The largest d, queries per run, megabytes per run and megabytes per upload."""

    d: int = 2_000
    queries: int = 200_000_000
    megabytes: int = 1_000
    upload: float = 1.0

    @classmethod
    def from_environment(cls) -> "Limits":
        """Read the limits that the launcher passed to this kernel."""
        return cls(**json.loads(os.environ.get(_VARIABLE, "{}")))

    def environment(self) -> dict[str, str]:
        """Return the variables that pass these limits to a kernel."""
        return {_VARIABLE: json.dumps(asdict(self))}
