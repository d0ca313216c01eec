"""Helpers for browser tests. An action is a click, a choice, or typing in one box."""

from playwright.sync_api import expect


def act(*actions, most):
    assert len(actions) <= most
    for action in actions:
        action()


def measure(locator):
    """Return an element's box. A page update can replace the element while it is being measured."""
    for _ in range(5):
        expect(locator).to_be_visible()
        if box := locator.bounding_box():
            return box
    raise AssertionError(f"{locator} keeps being replaced")
