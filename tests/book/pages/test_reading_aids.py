"""Citing, previews, search context, formulas that come in turn, and figures on a phone."""

import pytest
from playwright.sync_api import expect

from tests.book.pages.reader import Reader

expect.set_options(timeout=30_000)

CHAPTER = "book/finite_difference_bias"
UNSET = ".math:not(:has(mjx-container))"


@pytest.fixture
def reader(browser, address):
    made = Reader(browser, address, permissions=["clipboard-read", "clipboard-write"])
    yield made
    made.tab.close()


def test_a_theorem_is_cited_with_the_keyboard_alone(reader):
    tab = reader.open(CHAPTER)
    button = tab.get_by_role("button", name="Cite Theorem 3.6")
    button.press("Enter")
    tab.keyboard.press("Enter")
    expect(tab.locator(".citing")).to_contain_text("Copied")
    copied = tab.evaluate("navigator.clipboard.readText()")
    assert copied.startswith("Theorem 3.6 in: Igor Cialenco and Hyun-Jung Kim (2021).")
    assert "As corrected by Correction" in copied and "#correction-variance" in copied
    tab.keyboard.press("Escape")
    expect(button).to_be_focused()
    assert (
        tab.locator("article button.cite").count()
        == tab.locator(".statement[id], .experiment[id^=figure-]").count()
    )
    assert reader.faults() == []


def test_a_figure_that_was_run_again_is_cited_at_the_runs_address(phone):
    tab = phone.open(CHAPTER)
    run = f"{tab.url}?theta=0.7&sizes=10%2C20&title=%3Cb%3E}}$&"
    tab.evaluate("(run) => { document.documentElement.dataset.run = run; }", run)
    figure = tab.locator("figure.experiment").first
    figure.locator("button.cite").click()
    expect(tab.locator(".citing .text")).to_contain_text(f"{run}#{figure.get_attribute('id')}")
    expect(tab.locator(".citing .latex")).to_contain_text(
        rf"\url{{{tab.url}?theta=0.7&sizes=10,20&title=\%3Cb\%3E\%7D$&}}"
    )
    expect(tab.get_by_role("button", name="Copy LaTeX")).to_be_in_viewport(ratio=1)
    tab.get_by_role("button", name="Close").click()
    expect(tab.locator(".citing")).to_have_count(0)


def test_a_link_shows_its_theorem_or_equation_on_hover_and_on_focus(laptop):
    tab = laptop.open("book/what_holds")
    preview = tab.get_by_role("tooltip").and_(tab.locator("#preview"))
    assert laptop.faults() == []
    tab.locator("article a[href$='.html#theorem-3-6']").first.hover()
    expect(preview.locator(".statement-name")).to_have_text("Theorem 3.6")
    expect(preview).to_be_in_viewport(ratio=1)
    tab.keyboard.press("Escape")
    expect(preview).to_have_count(0)

    tab = laptop.open(CHAPTER)
    tab.mouse.move(0, 0)
    tab.locator("article a[href='#equation-3-24']").last.focus()
    expect(preview.locator("mjx-container")).to_contain_text("(3.24)")
    assert laptop.faults() == []


def test_a_search_result_has_a_line_of_context(laptop):
    tab = laptop.open("search")
    tab.goto(f"{tab.url}?q=staggered")
    first = tab.locator("#search-results li").first
    expect(first.locator(".context mark").first).to_contain_text("stagger", ignore_case=True)
    expect(tab.locator("#search-results li:not(:has(.context))")).to_have_count(0)
    expect(tab.locator(UNSET)).to_have_count(0)
    assert laptop.faults() == []


# Counts the formulas that wait once the first are typeset, and again when the page is printed.
AT_FIRST_FORMULAS = """
window.first = new Promise((resolve) => {
  new MutationObserver((_, observer) => {
    if (!document.querySelector("article mjx-container")) return;
    observer.disconnect();
    const unset = () => [...document.querySelectorAll(".math:not(:has(mjx-container))")];
    const onScreen = (each) => {
      const { top, bottom } = each.getBoundingClientRect();
      return bottom > 0 && top < innerHeight / 2;
    };
    const counts = [unset().filter(onScreen).length, unset().length];
    dispatchEvent(new Event("beforeprint"));
    resolve([...counts, unset().length]);
  }).observe(document, { childList: true, subtree: true });
});"""


def test_the_first_screens_formulas_come_first_and_printing_finishes_the_rest(reader):
    reader.tab.add_init_script(AT_FIRST_FORMULAS)
    on_screen, waiting, unprinted = reader.open(CHAPTER).evaluate("first")
    assert (on_screen, unprinted) == (0, 0) and waiting > 100
    assert reader.faults() == []


@pytest.mark.parametrize("anchoring", ["auto", "none"])  # some browsers have none
def test_a_link_into_a_chapter_stays_on_its_target_as_the_formulas_arrive(reader, anchoring):
    reader.tab.add_init_script(
        "const sheet = new CSSStyleSheet();"
        f"sheet.replaceSync('* {{overflow-anchor: {anchoring}}}');"
        "document.adoptedStyleSheets = [sheet];"
    )
    reader.tab.goto(f"{reader.base}{CHAPTER}.html#exercises")
    assert reader.faults() == []
    assert 0 <= reader.tab.locator("#exercises").bounding_box()["y"] < 150


def test_on_a_phone_two_panels_keep_their_size_and_scroll(phone):
    picture = phone.open(CHAPTER).locator("img.wide:visible").first
    assert phone.faults() == []
    drawn = picture.evaluate("(image) => parseInt(image.style.width)")
    assert picture.bounding_box()["width"] > 0.85 * drawn
    assert picture.evaluate("({ parentNode: box }) => (box.scrollLeft = 999, box.scrollLeft)") > 200
