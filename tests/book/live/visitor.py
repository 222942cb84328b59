"""A reader who runs pages. The CDN is answered from the local copy, and no other host is."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

from she.publishing.runtime import cache_folder, official_address

PATIENCE = 120_000  # milliseconds

# Everything on a page that a run may change.
CONTENT = """() => [...document.querySelectorAll('[class*="slot-"]')].map((slot) => {
  const copy = slot.cloneNode(true);
  copy.querySelectorAll(".math, button").forEach((node) => node.remove());
  const name = [...slot.classList].find((each) => each.startsWith("slot-"));
  return [name, slot.getAttribute("src") ?? copy.textContent.replace(/\\s+/g, "")];
})"""


class Visitor:
    def __init__(self, browser, base, **options):
        self.base, self.from_cdn, self.problems = base, [], []
        self.context = browser.new_context(**options)
        self.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.context.route(re.compile(f"^(?!{re.escape(base)})"), self._outside)
        self.tab = self.context.new_page()
        self.tab.set_default_timeout(PATIENCE)
        self.tab.on("pageerror", lambda error: self.problems.append(f"script error: {error}"))

    def _outside(self, route):
        url = route.request.url
        if url.startswith(official_address()):
            self.from_cdn.append(name := url.removeprefix(official_address()))
            route.fulfill(path=cache_folder() / name, headers={"Access-Control-Allow-Origin": "*"})
        else:
            self.problems.append(f"outside request: {url}")
            route.abort()

    def open(self, page, **values):
        self.tab.goto(f"{self.base}{page}.html" + (f"?{urlencode(values)}" if values else ""))
        return self.tab

    def button(self, name):
        return self.tab.get_by_role("button", name=name, exact=True)

    def fill(self, **values):
        for name, value in values.items():
            self.tab.locator(f"#live-{name}").evaluate(
                "(field) => field.closest('details')?.setAttribute('open', '')"
            )
            self.tab.fill(f"#live-{name}", str(value))

    def run(self, **values):
        """Fill these fields, press Run, and return the message at the end."""
        self.fill(**values)
        self.button("Run").click()
        return self.wait()

    def wait(self):
        self.button("Run").wait_for()
        return self.status

    @property
    def status(self):
        return self.tab.inner_text(".live-status")

    def content(self):
        return dict(self.tab.evaluate(CONTENT))

    def download(self, link):
        with self.tab.expect_download() as started:
            link.click()
        return Path(started.value.path()).read_bytes()

    def notebook(self):
        return json.loads(self.download(self.tab.get_by_role("link", name="Download this run")))
