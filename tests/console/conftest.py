"""One Chromium for each module that needs it, and a fresh page for each test."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support.commands import PATIENCE_S, free_port
from tests.support.console import chromium

expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(autouse=True)
def own_port_for_phones(monkeypatch):
    """Daemons in parallel tests would race for the usual one."""
    monkeypatch.setattr("gaitd.setup.editor.DEFAULT_PORT", free_port())


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Every test also shows that the page stays on its origin, and logs no error but those in `page.may_log`."""
    with closing(browser.new_context(viewport={"width": 1300, "height": 900}, reduced_motion="reduce")) as context:
        page, errors, origins = context.new_page(), [], set()
        page.may_log = "^$"
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("dialog", lambda dialog: errors.append(f"a script ran: {dialog.message}") or dialog.dismiss())
        page.on("request", lambda request: origins.add(request.url.split("/")[2]))
        yield page
        assert [error for error in errors if not re.search(page.may_log, error)] == []
        assert len(origins) == 1
