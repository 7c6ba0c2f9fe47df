import shutil

import pytest
from playwright.sync_api import sync_playwright

import receptors
from tests.support import box, needs_browser

NASTY = '<script>document.title="x"</script>$\\frac{$'


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def opened(browser, path):
    page, requests = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    return page


@needs_browser
def test_the_demo_report_in_a_browser(browser, demo, tmp_path):
    path = receptors.write_report(demo.path, tmp_path / "report.html")
    page = opened(browser, path)
    assert path.stat().st_size < 1_000_000
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == 19 and min(widths) > 200
    text = page.inner_text("body")
    high = demo.summary.exceedances.loc["high"]
    for part in (
        f"{demo.summary.loads.loc['cl_max_s', 'p5']:,.0f} eq/ha/yr",
        f"{high['risk_acid']:.1f}% of the area is at risk of acidification",
        f"{demo.ledger.sum():,.3f}",
        "By region",
        "Orthic Podzol (Po)",
        "Assumed values",
        demo["run_info"].set_index("key")["value"]["sha256.soil.path"],
    ):
        assert part in text
    for width in (400, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert 4 <= page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") <= 12


@needs_browser
def test_users_text_is_escaped(browser, drawing):
    drawing.regions((NASTY, box(0, 0, 20, 10)))
    result = drawing.run(scenarios={NASTY: {"s_dep": 500, "n_dep": 500}})
    page = opened(browser, receptors.write_report(result.path, drawing.folder / "r.html"))
    assert page.locator("script").count() == 0 and page.inner_text("body").count(NASTY) >= 4


def test_reports_without_scenarios_with_trials_and_in_degrees(drawing, cli):
    keys = {"scenarios": {}, "uncertainty__trials": 10, "grid__type": "lonlat", "crs": "EPSG:4326"}
    result = receptors.uncertainty(drawing.project(**keys)).output
    assert cli("report", result, "-o", drawing.folder / "r.html").status == 0
    text = (drawing.folder / "r.html").read_text("utf-8")
    assert "no deposition scenarios" in text and "10 Monte Carlo trials" in text


def test_a_build_has_nothing_to_report(drawing, cli):
    finished = cli("report", receptors.build(drawing.file).output, "-o", drawing.folder / "r.html")
    assert finished.status == 2 and "holds no map of critical loads" in finished.err
