"""Time runs in Chromium, on a site that carries its own Python and is served from localhost."""

import json
import os
import shutil
import time
from dataclasses import dataclass, field

from playwright.sync_api import sync_playwright

from she.notebook.catalogue import catalogue
from tests.book.live.visitor import Visitor
from tests.book.pages.formula_speed import first_formulas_seconds
from tests.book.server import serve

FIRST = "finite_difference_bias"


@dataclass
class Timings:
    """Seconds and bytes. By notebook, `opening` includes starting Python, and `later` does not."""

    first: float = 0
    opening: dict = field(default_factory=dict)
    later: dict = field(default_factory=dict)
    download: int = 0
    downloaded_again: int = 0
    formulas: float = 0


def measure(site):
    found = Timings()
    files = json.loads((site / "python/manifest.json").read_bytes())["files"]
    sizes = {f"python/{file['url']}": file["size"] for file in files}
    with serve(site) as (base, requests), sync_playwright() as playwright:
        chromium = shutil.which(os.environ.get("SHE_CHROMIUM", "chromium"))
        browser = playwright.chromium.launch(executable_path=chromium)
        visitor = Visitor(browser, base, viewport={"width": 1366, "height": 768})

        def timed_run(until=visitor.wait):
            start = time.perf_counter()
            visitor.button("Run").click()
            until()
            taken = time.perf_counter() - start
            if visitor.wait() != "Finished.":
                raise RuntimeError(f"{visitor.tab.url}: {visitor.status}")
            return taken

        def downloaded():
            paths, requests[:] = [path for _, path in requests], []
            return sum(sizes.get(path, 0) for path in paths)

        tab = visitor.open(f"book/{FIRST}", theta=0.7)
        picture = "img.plot[src^='blob:']"
        found.first = timed_run(lambda: tab.wait_for_selector(picture, state="attached"))
        found.download = downloaded()
        for name in catalogue():
            visitor.open(f"book/{name}")
            found.opening[name] = timed_run()
            visitor.fill(theta=0.7, seed=3)
            found.later[name] = timed_run()
        found.downloaded_again = downloaded()
        visitor.context.close()
        found.formulas = first_formulas_seconds(browser, base)
    return found
