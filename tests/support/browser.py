"""Chromium, driven by Playwright."""

import re
import shutil
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
LOCAL = "http://127.0.0.1:", "data:", "blob:", "file:"
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"
FORMULA = "=1+1"
PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True}
UKRAINIAN = {"locale": "uk-UA", "timezone_id": "Europe/Kyiv", "color_scheme": "dark"}
# The words on a page, with those that only a screen reader or a pointer finds.
WORDS = """() => {
  const page = document.body.cloneNode(true);
  const foreign = "script, code, pre, [lang=en], .streets-control small";
  for (const node of page.querySelectorAll(foreign)) node.remove();
  const named = [...page.querySelectorAll("*")].flatMap((node) =>
    ["aria-label", "title", "placeholder", "data-ask"].map((name) => node.getAttribute(name)));
  const texts = document.createTreeWalker(page, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) named.push(texts.currentNode.data);
  return [document.title, ...named].filter(Boolean);
}"""
expect.set_options(timeout=30_000)


def find_chromium():
    found = next(filter(None, map(shutil.which, NAMES)), None)
    if found is None:
        pytest.skip("needs Chromium on the PATH (Debian: apt install chromium)")
    return found


@contextmanager
def chromium(*flags):
    # The headless shell takes far less of the processor, but has no microphone.
    path = (not flags and shutil.which("chromium-headless-shell")) or find_chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *flags])


@contextmanager
def watched_page(browser, **options):
    """It fails on a console error, an injected dialog or a request to anywhere else.

    A test that provokes failed requests lists parts of their messages in `page.foreseen`.
    """
    page, trouble = browser.new_page(**options), []
    page.foreseen = []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("console", lambda m: m.type == "error" and trouble.append(f"{m.text} {m.location}"))
    page.on("dialog", lambda d: (d.type == "confirm" or trouble.append(d.message), d.accept()))
    page.on("request", lambda r: r.url.startswith(LOCAL) or trouble.append(r.url))
    try:
        yield page
    finally:
        page.context.close()
    assert [text for text in trouble if not any(part in text for part in page.foreseen)] == []


def audit(page):
    """No serious axe finding, no markup from a name, and nothing wider than the screen."""
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [
        (each["id"], [(node["target"], node["failureSummary"]) for node in each["nodes"][:3]])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
    assert serious == [], page.url
    assert page.locator("img[src=x], body script:not([type])").count() == 0, page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def english_on(page, names=()):
    """Runs of small Latin letters, other than these names, on a page that should have none."""
    texts = [re.sub("`.*?`", "", text) for text in page.evaluate(WORDS)]  # commands stay
    for name in sorted(names, key=len, reverse=True):
        texts = [text.replace(name, " ") for text in texts]
    return {
        text.strip()
        for text in texts
        if re.search(r"(?<![\w./-])[A-Z]?[a-z]{3,}(?![\w./-]\w)\b", text)
    }


def press(page, name, **options):
    """A button that loads a page."""
    with getattr(page, "page", page).expect_navigation():
        page.get_by_role("button", name=name, **options).click()


def fill(page, fields):
    for label, value in fields.items():
        page.get_by_label(label, exact=True).fill(str(value))


def sign_in(page, user, url=""):
    page.goto(f"{url}/")
    page.locator("[name=username]").fill(user["name"])
    page.locator("[name=password]").fill(user["password"])
    with page.expect_navigation():
        page.keyboard.press("Enter")


def choose(page, *labels):
    for label in labels:
        page.get_by_label(label).and_(page.locator("input")).check()
