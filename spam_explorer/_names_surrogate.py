"""Public names."""

from spam_explorer.storage.surrogate import load_surrogate, save_surrogate
from spam_explorer.surrogate.fit import fit
from spam_explorer.surrogate.result import Surrogate

__all__ = ["Surrogate", "fit", "load_surrogate", "save_surrogate"]
