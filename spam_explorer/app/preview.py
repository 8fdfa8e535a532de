"""The words and pictures of a page as plain HTML, to look at while Voila starts."""

import ipywidgets

from spam_explorer.app.panel import Widget
from spam_explorer.app.widgets import STYLE_SHEET, source
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.printing import template

MEDIA_TYPE = "text/vnd.spam-explorer.preview"
"""The Voila template looks for this among a cell's outputs."""


def preview(explorer: Widget) -> str:
    """Return a page with the explorer's text and pictures in place, and gaps for its controls."""
    return str(template(__name__).page(STYLE_SHEET + source("preview.css"), _static(explorer)))


def _static(widget: Widget) -> object:
    """Return the HTML that stands in for a widget."""
    html = template(__name__)
    classes = widget.get_state("_dom_classes")["_dom_classes"]  # named in the widgets' protocol
    if widget.layout.display == "none":
        return ""
    if isinstance(widget, ipywidgets.Box):
        return html.box(classes, [_static(child) for child in widget.children])
    if isinstance(widget, ipywidgets.HTML):
        return html.text(classes, widget.value)
    if isinstance(widget, Picture) and widget.src:
        return html.picture(classes, widget)
    if isinstance(widget, ipywidgets.Button):
        return html.button(classes, widget.description)
    if isinstance(widget, ipywidgets.Dropdown):
        return html.menu(classes, widget.label or "")
    return html.gap([type(widget).__name__, *classes])
