"""Chromium or Firefox by name, for the tests that run in both."""

import os
import shutil

import pytest

from tests.browser import chromium


def launch(playwright, name):
    program = chromium.find() if name == "chromium" else shutil.which("firefox-esr")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This needs {name}.")
    if name == "chromium":
        return chromium.launch(playwright)
    preferences = {
        "network.dns.disabled": True,
        # Without these, a simulated click does not reach the frame of another site.
        "remote.events.async.enabled": True,
        "remote.events.async.mouse.enabled": True,
    }
    return playwright.firefox.launch(
        channel="moz-firefox", executable_path=program, firefox_user_prefs=preferences
    )
