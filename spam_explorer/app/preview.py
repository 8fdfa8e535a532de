"""The words and pictures of the opening page as plain HTML, to look at while Voila starts."""

from html import escape

import ipywidgets

from spam_explorer.app.panel import Widget
from spam_explorer.app.widgets import STYLE_SHEET, source
from spam_explorer.app.widgets.picture import Picture

MEDIA_TYPE = "text/vnd.spam-explorer.preview"
"""The Voila template looks for this among a cell's outputs."""


def preview(explorer: Widget) -> str:
    """Return a page on which everything stands where it will, and controls are blank spaces."""
    return (
        f'<!DOCTYPE html><html lang="en"><style>{STYLE_SHEET}{source("preview.css")}</style>'
        f'<body class="spam-page">{_still(explorer)}'
    )


def _still(widget: Widget) -> str:
    if widget.layout.display == "none":
        return ""
    if isinstance(widget, ipywidgets.Box):
        kind, inner = "widget-box", "".join(map(_still, widget.children))
    elif isinstance(widget, ipywidgets.HTML):
        kind, inner = "widget-html", f'<div class="widget-html-content">{widget.value}</div>'
    elif isinstance(widget, Picture):
        image = f'alt="{escape(widget.alt)}" src="{widget.src}" height="{widget.height}"'
        kind, inner = "spam-plot", f"<img {image}>"
    elif isinstance(widget, ipywidgets.Button):
        kind, inner = "blank", f"<button>{escape(widget.description)}</button>"
    else:
        kind, inner = f"blank {type(widget).__name__}", ""
    return f'<div class="{" ".join((kind, *widget._dom_classes))}">{inner}</div>'
