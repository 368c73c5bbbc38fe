"""Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
expect.set_options(timeout=30_000)


def find_chromium():
    found = next(filter(None, map(shutil.which, NAMES)), None)
    if found is None:
        pytest.skip("needs Chromium on the PATH (Debian: apt install chromium)")
    return found


@contextmanager
def chromium():
    path = find_chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def sign_in(page, user, url=""):
    page.goto(f"{url}/")
    page.get_by_label("Name").fill(user["name"])
    page.get_by_label("Password").fill(user["password"])
    page.get_by_role("button", name="Sign in").click()


def choose(page, *labels):
    for label in labels:
        page.get_by_label(label).and_(page.locator("input")).check()
