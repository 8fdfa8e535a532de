"""Public names."""

from spam_explorer.workflows.sweep import sweep

__all__ = ["sweep"]
