"""Public names."""

from spam_explorer.discovery.result import Discovery, Verification
from spam_explorer.discovery.run import discover, verify

__all__ = ["Discovery", "Verification", "discover", "verify"]
