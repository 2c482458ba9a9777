import pytest

from support.pages import PATIENCE_MS, chromium
from support.service import api, shared_api  # noqa: F401


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test on a console error or an outside request."""
    context = browser.new_context(viewport={"width": 1200, "height": 700})
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    page.faults = []

    def note_outside(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "file:")):
            page.faults.append(request.url)

    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("request", note_outside)
    yield page
    faults = list(page.faults)
    context.close()
    assert faults == []
