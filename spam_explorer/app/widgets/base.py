"""Base classes of widgets that send few messages while a page is built.

A plain ipywidgets widget is three: itself, its layout and its style. Each is announced to the
browser as it is made, and again at every change while the page is being built. The widgets here
share their layout and style, and are announced once, when they are first put on the screen.
"""

from functools import cache
from typing import Any

import anywidget
import ipywidgets
import markupsafe
import traitlets


class Deferred(ipywidgets.Widget):  # type: ignore[misc]
    """Opens its connection to the browser only when its parent, or a display, refers to it."""

    def __init__(self, *arguments: Any, **traits: Any) -> None:
        if isinstance(self, ipywidgets.DOMWidget):
            traits["layout"] = layout()
        if self.has_trait("style"):
            traits["style"] = _shared_widget(type(self).style.klass)
        super().__init__(*arguments, **traits)

    def open(self) -> None:
        """Do nothing yet: ipywidgets calls this for every new widget."""

    @property
    def model_id(self) -> str:
        """The widget's name in the browser. Asking for it opens the connection."""
        super().open()
        return str(super().model_id)


@cache
def deferred(kind: type) -> Any:
    """Return the `Deferred` version of a class of ipywidgets."""
    return type(kind.__name__, (Deferred, kind), {})


def layout(*, hidden: bool = False) -> Any:
    """Return the layout that all visible widgets share, or that of the hidden ones."""
    return _shared_widget(ipywidgets.Layout, display="none" if hidden else None)


@cache
def _shared_widget(kind: type, **traits: object) -> Any:
    return deferred(kind)(**traits)


class Html(Deferred, ipywidgets.HTML):  # type: ignore[misc]
    """Shows what a template returned as HTML, and any other string as plain text."""

    @traitlets.validate("value")
    def _escape(self, proposal: Any) -> str:
        return markupsafe.escape(proposal["value"])


class Scripted(Deferred, anywidget.AnyWidget):
    """A widget that is drawn by the JavaScript module in its attribute `_esm`."""
