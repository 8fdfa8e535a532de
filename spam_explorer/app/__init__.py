"""The ipywidgets explorer: one state object, and one file per panel."""
