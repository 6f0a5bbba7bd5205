"""The report in headless Chromium."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from cases import DATA, EVENTFUL, prices

import compare
import fidelity
from compare.report import redraw_report
from compare.report.plots import style

FROZEN = DATA / "run-v1"
PLANT = '<script>document.title = "ran"</script> & $\\nonsense$ {{ 7 * 7 }}'
COLUMN = "<img src=x onerror=alert(1)> price" + "e" * 80
BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="350" height="280"/>'
FILE = "<i>a&amp;b $x^$.csv"
ANSWERS = ["stack", "site", "score", "recommendation"]
REPORTS = ["compare", "study", "markup-compare", "markup-study", *ANSWERS]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (executable := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="module")
def pages(browser, folders, tmp_path_factory):
    """Each report, opened offline and away from its folder, with what it asked for."""
    root = tmp_path_factory.mktemp("reports")
    for kind in ("compare", "study"):
        redraw_report(shutil.copytree(FROZEN / kind, root / kind))
    for kind in ANSWERS:
        shutil.copytree(folders[kind], root / kind)
    prices(EVENTFUL).rename(COLUMN).rename_axis("start").to_csv(root / "prices.csv")
    # Not every file system allows this name.
    reading = replace(compare.read_prices(root / "prices.csv"), source=FILE)
    plant = replace(fidelity.preset("pem"), name=PLANT)
    result = compare.compare(fidelity.Scenario(plant, reading.series, 3.0), [4], optimum=False)
    with pytest.MonkeyPatch.context() as patch:  # None of these names is in its figures.
        patch.setattr(style, "svg", lambda *_: BLANK)
        result.save(root / "markup-compare", reading)
    compare.study(reading, plants=plant, hydrogen_prices=3, jobs=1, out=root / "markup-study")

    opened = {}
    for name in REPORTS:
        page, requests = browser.new_page(offline=True), []
        page.on("request", lambda request, seen=requests: seen.append(request.url))
        # What the page's own policy blocks is never requested, but is logged.
        page.on("console", lambda message, seen=requests: seen.append(message.text))
        page.goto(Path(shutil.copy(root / name / "report.html", root / f"{name}.html")).as_uri())
        if name.startswith("markup") or name == "compare":  # Some are tried with all unfolded.
            page.evaluate("document.querySelectorAll('details').forEach(x => x.open = true)")
        opened[name] = page, requests
    return opened


@pytest.mark.slow
@pytest.mark.parametrize("name", REPORTS)
def test_every_image_loads_and_nothing_is_fetched(pages, name):
    page, requests = pages[name]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert min(widths) > 0
    assert [url for url in requests if not url.startswith("data:")] == [page.url]


@pytest.mark.parametrize("name", REPORTS)
@pytest.mark.parametrize("width", [320, 1400])
def test_the_page_never_scrolls_sideways(pages, name, width):
    page, _ = pages[name]
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("name", ANSWERS)
@pytest.mark.parametrize(("width", "height"), [(390, 844), (1280, 720)])
def test_the_first_screen_gives_the_answer(pages, name, width, height):
    page, _ = pages[name]
    page.set_viewport_size({"width": width, "height": height})
    boxes = [x.bounding_box() for x in page.locator(".headline, .answer pre").all()]
    assert max(box["y"] + box["height"] for box in boxes) < height


OPTIONS_BROKEN = """() => {
  const answer = document.querySelector("#findings");
  const texts = document.createTreeWalker(answer, NodeFilter.SHOW_TEXT);
  const broken = [];
  while (texts.nextNode()) {
    for (const found of texts.currentNode.data.matchAll(/--[a-z-]+/g)) {
      const range = document.createRange();
      range.setStart(texts.currentNode, found.index);
      range.setEnd(texts.currentNode, found.index + found[0].length);
      if (range.getClientRects().length > 1) broken.push(found[0]);
    }
  }
  return broken;
}"""
NUMBERS_CUT = """(scroller, place) => {
  scroller.scrollTo({left: place, behavior: "instant"});
  const left = scroller.querySelector("th").getBoundingClientRect().right;
  const right = scroller.getBoundingClientRect().right;
  return [...scroller.querySelectorAll("td")].filter(cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    const text = range.getBoundingClientRect(), box = cell.getBoundingClientRect();
    const edges = [left, right, box.left, box.right];
    return edges.some(edge => text.left < edge - 1 && edge + 1 < text.right);
  }).map(cell => cell.textContent);
}"""


@pytest.mark.parametrize("name", REPORTS)
def test_on_a_phone_no_number_is_cut_and_a_table_that_scrolls_says_so(pages, name):
    page, _ = pages[name]
    page.set_viewport_size({"width": 390, "height": 844})
    for table in page.locator(".table:visible").all():
        scroller = table.locator(".scroll")
        assert [scroller.evaluate(NUMBERS_CUT, x) for x in (0, 85, 2000)] == [[]] * 3
        scrolls = scroller.evaluate("x => x.scrollWidth > x.clientWidth + 1")
        assert table.locator(".hint").is_visible() == scrolls


@pytest.mark.parametrize("name", REPORTS)
def test_tables_fit_a_printed_page(pages, name):
    page, _ = pages[name]
    width = round((210 - 2 * 16) / 25.4 * 96)  # A4 within its margins, in CSS pixels
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media="print")
    needed = page.evaluate("document.documentElement.scrollWidth")
    page.emulate_media(media="screen")
    assert needed <= width


@pytest.mark.parametrize("name", ["markup-compare", "markup-study"])
def test_markup_in_names_stays_text(pages, name):
    page, _ = pages[name]
    text = page.inner_text("body")
    for given in (PLANT, COLUMN, FILE):
        assert given in text
    assert PLANT in page.title()
    assert page.locator("script, i, [onerror]").count() == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", REPORTS)
def test_no_line_breaks_inside_an_option(pages, name):
    page, _ = pages[name]
    for width in range(320, 420, 7):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OPTIONS_BROKEN) == []


def test_the_rest_is_folded_on_screen_and_unfolded_in_print(pages):
    page, _ = pages["stack"]
    assert 1 < page.locator("img:visible").count() <= 4 < page.locator("img").count()
    page.emulate_media(media="print")
    printed = page.locator("img:visible").count()
    page.emulate_media(media="screen")
    assert printed == page.locator("img").count()
