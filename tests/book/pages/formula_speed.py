"""How soon a reader sees the formulas on the first screen of a chapter."""

# Notes the first frame that is painted with every formula on the screen typeset, in its fonts.
_WATCH = """
window.formulasShown = new Promise((resolve) => {
  function look() {
    const onScreen = (element) => {
      const { top, bottom } = element.getBoundingClientRect();
      return bottom > 0 && top < innerHeight;
    };
    const done = document.querySelector("article mjx-container")
      && [...document.querySelectorAll("article .math")].filter(onScreen)
        .every((element) => element.querySelector("mjx-container"))
      && document.fonts.status === "loaded";
    if (done) setTimeout(() => resolve(performance.now() / 1000));
    else requestAnimationFrame(look);
  }
  requestAnimationFrame(look);
});"""


def first_formulas_seconds(browser, address, page="book/finite_difference_clt", slowdown=4):
    """Seconds from asking for the page, with an empty cache and the processor slowed."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        tab = context.new_page()
        context.new_cdp_session(tab).send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
        tab.add_init_script(_WATCH)
        tab.goto(f"{address}{page}.html", wait_until="commit")
        return tab.evaluate("window.formulasShown")
