"""A real browser for the dashboard's tests."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from support import program

QUIET = "--disable-quic --disable-background-networking --disable-component-update --disable-sync"
# The dashboard gives way to all else on the machine, other tests included.
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def browsing(url, viewport=None, **settings):
    """A page that must raise no error, and load nothing from elsewhere."""
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=QUIET.split()
        )
        page = browser.new_page(viewport=viewport or {"width": 1200, "height": 720}, **settings)
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: troubles.append(dialog.message))
        page.on(
            "console", lambda line: "Content Security" in line.text and troubles.append(line.text)
        )
        page.on("request", lambda r: r.url.startswith((url, "data:")) or troubles.append(r.url))
        page.goto(url)
        yield page
        browser.close()
    assert troubles == []
