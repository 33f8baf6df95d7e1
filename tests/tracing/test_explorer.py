import os
import re
import shutil
from pathlib import Path

import pytest

from lucid.explaining.formats import explorer

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,900"
)
_CENTRE = """
const { grid } = page, box = document.getElementById("grid").getBoundingClientRect();
const [column, row] = [grid.slice.columnOf.get(arguments[0]), grid.slice.rowOf.get(arguments[1])];
return [grid.left(column + 0.5) - box.width / 2, grid.top(row + 0.5) - box.height / 2];
"""
_LIT = """
const { grid } = page, pen = document.getElementById("canvas").getContext("2d"), lit = [];
grid.slice.rows.forEach((down, row) => grid.slice.columns.forEach((across, column) => {
  const colour = pen.getImageData(grid.left(column) + 5, grid.top(row + 1) - 6, 1, 1).data;
  if (`${colour}` === "255,223,158,255") lit.push([across, down]);
}));
return lit;
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("the explorer's tests need chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in (*_FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.browser.execute_script(script, selector)

    def click_cell(self, across, down):
        from selenium.webdriver import ActionChains

        offset = map(round, self.browser.execute_script(_CENTRE, across, down))
        actions = ActionChains(self.browser, duration=0)
        actions.move_to_element_with_offset(self.find("#grid"), *offset).click().perform()

    def lit_cells(self):
        return self.browser.execute_script(_LIT)

    def choose(self, selector, text):
        from selenium.webdriver.support.select import Select

        Select(self.find(selector)).select_by_visible_text(text)


@pytest.fixture
def explore(command, browser):
    def opened(*arguments):
        command("trace", *arguments, "--output", "trace.html")
        browser.get(Path("trace.html").resolve().as_uri())
        return Page(browser)

    yield opened
    assert browser.get_log("browser") == []


def test_the_file_refers_to_nothing_outside_itself(command):
    page = command("trace", "primes.ipl", "--demand", 3, "--format", "html").stdout
    assert "default-src 'none'" in page
    assert not re.search(r"https?:|\b(src|href)=|@import|url\(", page)


def test_a_cell_lights_up_what_it_read_and_its_line(explore):
    page = explore("primes.ipl", "--demand", 9)
    page.click_cell(3, 3)
    assert page.texts("#title, #result") == ["row at time=3, i=3", "17"]
    assert page.lit_cells() == [[0, 2], [4, 2]]
    assert page.texts(".line.chosen")[0].startswith("  row = i + 2 fby")
    assert page.texts(".line span.read") == ["prime"]
    assert page.texts(".row.chosen .what") == ["row time=3, i=3"]
    page.find("#reads .link").click()
    assert page.texts("#title") == ["row at time=2, i=4"]


def test_any_variable_over_any_two_dimensions(explore):
    page = explore("primes.ipl", "--demand", 9)
    page.choose("#across", "time")
    page.click_cell(1, 4)
    assert page.texts("#title") == ["row at time=1, i=4"]
    page.choose("#variable", "prime")
    page.find("#fold").click()
    assert page.texts(".row .answer") == ["2", "3", "5", "7", "11", "13", "17", "19", "23"]


def test_replay(explore):
    from selenium.webdriver.support.wait import WebDriverWait

    page = explore("fibonacci.ipl", "--at", "time=3")
    for _ in range(3):
        page.find("#back").click()
    assert page.texts("#clock") == ["2 of 5"]
    assert page.texts(".row .answer") == ["…", "1", "…", "…", "…"]
    page.find("#play").click()
    WebDriverWait(page.browser, 60, 0.1).until(lambda _: page.texts("#clock") == ["5 of 5"])
    assert page.texts(".row .answer") == ["2", "1", "1", "0", "1"]


def test_heat_diffusion_at_over_100_000_demands(explore):
    page = explore("heat.ipl", "--at", "time=16", "--at", "x=16:36", "--at", "y=16:36")
    assert int(page.texts("#summary")[0].split()[0].replace(",", "")) > 100_000
    assert len(page.texts(".row")) < 60
    page.find("#larger").click()
    page.click_cell(30, 30)
    assert page.texts("#title") == ["temperature at time=16, x=30, y=30"]
    assert page.lit_cells() == []  # they are one step back in time
    page.find("#slices input").send_keys("\ue012")  # the left arrow
    assert page.lit_cells() == [[30, 29], [29, 30], [30, 30], [31, 30], [30, 31]]


def test_users_text_stays_text(explore):
    text = "</script><img src=x onerror=alert(1)><!-- /* data */"
    source = f't where t = "{text}" fby t; end // <b>😀</b>'
    Path("<i>.ipl").write_text(source, encoding="utf-8")
    page = explore("<i>.ipl", "--demand", 2)
    assert page.texts("#name, .line, #result") == ["<i>.ipl", source, f'"{text}"']
    assert page.texts("img, b") == []


def test_a_trace_that_is_too_long_says_so(explore, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_DEMANDS", 20)
    page = explore("primes.ipl", "--demand", 9)
    assert page.texts("#summary")[0].startswith("the first 20 of 177 demands")


def test_an_empty_trace_and_one_with_no_dimensions(explore):
    assert explore("primes.ipl", "--demand", 0).texts("#summary")[0].startswith("0 demands")
    assert explore("-e", "1 / 0").texts("#value .error") == ["error", "division by zero"]
    page = explore("quicksort.ipl", "--set", "xs=[3, 1, 2]")
    page.choose("#variable", "sorted")
    assert page.texts("#across option") == ["(instance)", "none"]


def test_an_included_file_is_listed_with_its_own_lines(explore, tmp_path):
    (tmp_path / "counting.ipl").write_text("// Counting\n\nn = 0 fby n + 1;\n")
    page = explore("-e", 'n where include "counting"; end', "--library", tmp_path, "--at", "time=2")
    assert page.texts(".file") == [str(tmp_path / "counting.ipl")]
    assert page.texts(".line.chosen") == ["n = 0 fby n + 1;"]
    assert f"line 3 of {tmp_path / 'counting.ipl'}" in page.find("#value").text
