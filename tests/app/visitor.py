"""A visitor's page without a browser. With no event loop, every job runs at once."""

import io

import ipywidgets
import pandas as pd

from spam_explorer.app import links
from spam_explorer.app.limits import Limits
from spam_explorer.app.page import Page
from spam_explorer.app.state import State
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.app.widgets.upload import UploadButton
from spam_explorer.experiments.link import to_link
from spam_explorer.lessons.catalogue import LESSONS, OPENING


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def label(widget):
    return widget.view["name"] if isinstance(widget, Slider) else getattr(widget, "description", "")


class Visitor:
    """Opens a link, or an experiment with the rest of a link, and uses what is on the screen."""

    def __init__(self, link="", experiment=None, subject=None, **limits):
        example = LESSONS[OPENING].experiment.replace(d=12)
        self.state, self.files = State(example, Limits(**limits), subject, OPENING), {}
        self.page = Page(self.state, owns_address=True)
        self.state.download = self.files.__setitem__
        link = f"{to_link(experiment, {})}&{link}" if experiment else link
        self.state.guarded(lambda: self.page.header.sharing.open_link(link))

    @property
    def link(self):
        return links.write(self.state)

    @property
    def tab(self):
        return self.page.workspace.tab

    def widgets(self, kind=object):
        return [w for part in self.page.parts for w in visible(part) if isinstance(w, kind)]

    def __contains__(self, name):
        return name in map(label, self.widgets())

    def __getitem__(self, name):
        return next(w for w in self.widgets() if label(w) == name)

    def press(self, name):
        self[name].click()

    def fill(self, values):
        for name, value in values.items():
            self.enter(self[name], value)

    def enter(self, control, value):
        if isinstance(control, Slider):
            control.request = [value, control.answered + 1, control.answered + 1]
        else:
            control.value = str(value) if isinstance(control, ipywidgets.Text) else value

    def act(self, action):
        self.state.action(action)()

    def change(self, **changes):
        self.act(lambda: self.state.change(**changes))

    def choose(self, choices):
        self.act(lambda: self.state.choose(choices))

    def go(self, tab):
        self.act(lambda: setattr(self.state, "tab", tab))

    def undo(self, back=True):
        self.state.guarded(lambda: self.state.undo(back=back))

    def upload(self, name, data):
        (button,) = self.widgets(UploadButton)
        button._handle_custom_msg({"name": name, "size": len(data)}, [data])

    def text(self):
        return " ".join(widget.value for widget in self.widgets(ipywidgets.HTML))

    @property
    def outdated(self):
        return "Shown for earlier settings" in self.text()

    def pictures(self):
        """Let every picture draw itself, as it does once the browser has told its width."""
        for picture in (pictures := self.widgets(Picture)):
            picture.size = picture.size or [700, 1.0]
        assert not self.state.message and all(picture.src for picture in pictures)
        return {picture.name: picture for picture in pictures}

    def export(self):
        for save in self.page.header.sharing.widget._exports.values():
            save()
        return self.files

    def sweep(self):
        self.press("Download CSV")
        return pd.read_csv(io.BytesIO(self.files["sweep.csv"]))
