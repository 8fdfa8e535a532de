"""Matplotlib functions: data in, `ax=` in and out. No widgets and no pyplot state."""
