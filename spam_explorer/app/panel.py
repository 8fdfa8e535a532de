"""The base of every part of the page, and the controls and frames that the parts share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import ipywidgets

from spam_explorer.app.fields import FIELDS, Choice, Flag, Number
from spam_explorer.app.state import State
from spam_explorer.app.widgets.base import Html, Scripted, deferred, layout

Widget = Any
"""An ipywidgets widget; that package has no type annotations."""


class Panel:
    """A part of the page. It builds `widget` once, and brings it up to date in `refresh`.

    A panel keeps no choice of the visitor's: that belongs in the state, where the link and Undo
    find it. `refresh` is called after every action and every finished job while the panel is
    visible, so it must be cheap when nothing has changed. Widgets send only values that differ.
    """

    widget: Widget

    def __init__(self, state: State) -> None:
        self.state = state
        self.controls: dict[str, Widget] = {}

    def refresh(self) -> None:
        """Show the state."""

    def control(self, key: str, *classes: str) -> Widget:
        """Make the control of one of `FIELDS`. A choice without a label is a row of buttons."""
        field, action = FIELDS[key], partial(self.choose, key)
        if isinstance(field, Choice):
            options = [(name, value) for value, name in (field.options or {}).items()]
            if field.label:
                control = self.menu(field.label, options, action)
            else:
                switch = deferred(ipywidgets.ToggleButtons)(options=options)
                control = self.bind(styled(switch, "spam-views"), action)
        elif isinstance(field, Flag):
            control = self.checkbox(field.label, action)
        else:
            control = self.text_box(field.label, action)
        self.controls[key] = styled(control, *classes)
        return control

    def choose(self, key: str, value: object) -> None:
        """Take the value that the visitor has given a control."""
        self.state.choose({key: value})

    def show_controls(self, shown: Mapping[str, object] | None = None) -> None:
        """Show the state's choices in the controls, or the values in `shown` in their place."""
        for key, control in self.controls.items():
            field, value = FIELDS[key], (shown or {}).get(key, self.state[key])
            if isinstance(field, Number):
                control.value = "" if value is None else field.write(value)
            elif not isinstance(field, Choice) or control.options:
                control.value = value

    def button(self, label: str, action: Callable[[], object], *classes: str) -> Widget:
        """Make a button. "spam-primary" makes it stand out; "spam-once" ignores a double click."""
        button = styled(deferred(ipywidgets.Button)(description=label), *classes)
        button.reasons_off = set()
        # A click may have been on its way when the button was turned off.
        button.on_click(self.state.action(lambda _: button.disabled or action()))
        return button

    def bind(self, control: Widget, action: Callable[[Any], object]) -> Widget:
        """Call `action` with a control's value when the visitor changes it."""
        control.observe(self.state.action(lambda change: action(change["new"])), "value")
        return control

    def menu(self, label: str, options: Iterable[Any], action: Callable[[Any], object]) -> Widget:
        """Make a drop-down list of values, or of (name, value) pairs."""
        return self.bind(
            deferred(ipywidgets.Dropdown)(description=label, options=list(options)), action
        )

    def checkbox(self, label: str, action: Callable[[bool], object]) -> Widget:
        """Make a checkbox."""
        return self.bind(deferred(ipywidgets.Checkbox)(description=label, indent=False), action)

    def text_box(self, label: str, action: Callable[[str], object]) -> Widget:
        """Make a box whose text counts once it is entered."""
        text = deferred(ipywidgets.Text)(description=label, continuous_update=False)
        return self.bind(text, action)


class ResultFrame:
    """Holds what a job has computed. Every tab marks an outdated result through one of these."""

    def __init__(self, *children: Widget) -> None:
        self.body = box("spam-column spam-result", *children)
        self._mark = html("Shown for earlier settings", "spam-mark", "spam-delayed")
        self.widget = box("spam-column spam-frame", self._mark, self.body)
        self._outdated = False
        set_visible(self._mark, False)

    def show(self, *, outdated: bool) -> None:
        """If the result is outdated, fade it, say so, and turn off the buttons in it."""
        if outdated or self._outdated:
            self._outdated = outdated
            set_visible(self._mark, outdated)
            set_class(self.body, "spam-outdated", outdated)
            for widget in descendants(self.body):
                if isinstance(widget, ipywidgets.Button):
                    set_enabled(widget, not outdated, reason=self)


class ReplacedNotice(Panel):
    """Says that a step taken `where` has replaced a hand-built model, and offers to undo it."""

    def __init__(self, state: State, where: str) -> None:
        super().__init__(state)
        self._where = where
        self.widget = box("spam-row spam-replaced")

    def refresh(self) -> None:
        """Show or hide the notice. Its parts are built when they are first needed."""
        shown = self.state.replaced is not None and self.state.replaced.where == self._where
        if shown and not self.widget.children:
            text = html("That replaced your hand-built model.")
            self.widget.children = text, self.button("Undo that", self._restore)
        set_visible(self.widget, shown)

    def _restore(self) -> None:
        if replaced := self.state.replaced:
            tab = self.state.tab
            self.state.visit(replaced.screen)
            self.state.tab, self.state.replaced = tab, None


def styled(widget: Widget, *classes: str) -> Widget:
    """Give a widget CSS classes from style.css."""
    for name in classes:
        widget.add_class(name)
    return widget


def box(classes: str, *children: Widget) -> Widget:
    """Group widgets: "spam-row" wraps, "spam-column" stacks, "spam-cards" makes equal columns."""
    return styled(deferred(ipywidgets.Box)(children), *classes.split())


def html(value: str = "", *classes: str) -> Widget:
    """Make an `Html` widget with CSS classes."""
    return styled(Html(value), *classes)


def descendants(widget: Widget, *, hidden: bool = True) -> Iterator[Widget]:
    """Yield a widget and all that it holds, with or without the `hidden` ones."""
    if hidden or widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from descendants(child, hidden=hidden)


def set_class(widget: Widget, name: str, on: object) -> None:
    """Add or remove a CSS class. An anywidget that is on the screen does not follow."""
    (widget.add_class if on else widget.remove_class)(name)


def set_enabled(button: Widget, on: object, reason: object = None) -> None:
    """Turn a button on or off. It stays off while any reason for that holds."""
    (button.reasons_off.discard if on else button.reasons_off.add)(reason)
    button.disabled = bool(button.reasons_off)


def set_visible(widget: Widget, visible: object) -> None:
    """Show or hide a widget."""
    assert not isinstance(widget, Scripted), "anywidget ignores a new layout: hide a box around it"
    if (widget.layout.display is None) != bool(visible):
        widget.layout = layout(hidden=not visible)
