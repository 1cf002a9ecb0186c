"""An operator's day, in real headless Chromium. SCREENSHOTS names a folder to save each view in."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from flashtherm.storage.run import open_run
from support.daemon import LIMITED, heating
from support.mishaps import jammed

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NAME = "Prüfkörper <b>7</b> & co"
pytestmark = pytest.mark.skipif(not BROWSER, reason="there is no Chromium on the PATH")
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=BROWSER) as browser:
        yield browser


@pytest.fixture
def page(browser, address):
    errors = []
    with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(address)
        yield page
    assert errors == []


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def field(page, name):
    return page.locator(f'[name="{name}"]').first


@pytest.mark.slow
def test_plan_arm_fire_look_and_report(page, daemon, tmp_path):
    expect(page.locator("#bench-picture .reading")).to_contain_text(re.compile(r"(19\.|20\.)\d+ °C"))
    expect(page.locator("#devices")).to_contain_text("simulated scope")
    photograph(page, "bench")

    page.get_by_role("link", name="Shot").click()
    field(page, "sample.name").fill(NAME)
    field(page, "sample.thickness").fill("2")
    expect(page.locator("label", has=field(page, "sample.thickness"))).to_contain_text("has no unit")
    photograph(page, "mistake")
    field(page, "sample.thickness").fill("2 mm")
    page.locator("#plan").click()
    expect(page.locator("#proposal")).to_contain_text("Proposed: flash")
    expect(page.locator("#peak")).to_contain_text("The limit is 45.0 °C")
    expect(page.locator("#fire")).to_be_disabled()
    page.locator("#arm").press("Enter")
    page.locator("#fire").dblclick()
    expect(page.locator("#running")).to_contain_text("frames")
    page.reload()
    expect(page.locator("#outcome")).to_contain_text(f"{NAME}: done")
    photograph(page, "shot")
    assert daemon.flashes() == len(daemon.client.runs()) == 1

    page.get_by_role("link", name="See the result").click()
    expect(page.locator("#result-sample")).to_have_text(NAME)
    expect(page.locator("#values")).to_contain_text(re.compile(r"3\.9\d+ ± [\d.]+ mm²/s"))
    expect(page.locator("#result-picture .reading")).to_contain_text("mm²/s")
    picture = page.locator("#result-picture .view")
    picture.click()
    expect(page.locator("#region-curve")).to_be_visible()
    for key in ("Shift+ArrowRight", "Shift+ArrowDown", "Enter"):
        picture.press(key)
    expect(page.locator("#region-status")).to_have_text(re.compile(r"2 × 2 pixels from \d+, \d+$"))
    photograph(page, "result")
    field(page, "method").select_option("all")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator("#methods")).to_contain_text("clark-taylor")
    page.locator("#layer").select_option("")
    page.locator("#frame").press("Home")
    expect(page.locator("#frame-time")).to_contain_text("Frame 0, at -")
    page.set_viewport_size({"width": 820, "height": 1100})
    photograph(page, "tablet")

    with page.expect_download() as download:
        page.locator("#result-report").click()
    download.value.save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(NAME)
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 6
    if folder := os.environ.get("SCREENSHOTS"):
        page.pdf(path=Path(folder, "report.pdf"), format="A4", print_background=True)


@pytest.mark.slow
def test_abort_a_long_run_then_search_and_compare(page, daemon):
    daemon.client.arm()
    page.get_by_role("link", name="Shot").click()
    field(page, "sample.max_temperature").fill("90 °C")
    field(page, "series.repeat").fill("2")
    field(page, "capture.duration").fill("1 s")
    page.locator("#fire").click()
    expect(page.locator("#outcome")).to_contain_text("done")
    field(page, "excitation.kind").select_option("square")
    for name, value in {
        "excitation.level": "0.1",
        "excitation.duration": "100 s",
        "capture.duration": "100 s",
    }.items():
        field(page, name).fill(value)
    field(page, "capture.frame_rate").fill("50 Hz")
    page.locator("#fire").click()
    expect(page.locator("#running")).to_contain_text("Heating")
    expect(page.locator("#queue")).to_contain_text("Remove")
    photograph(page, "heating")
    page.locator("#abort").click()
    expect(page.locator("#outcome")).to_contain_text("aborted")
    expect(page.locator("#armed")).to_have_text("Disarmed")
    assert not daemon.is_lit()
    with open_run(daemon.client.runs(limit=2)[0].file) as run:
        assert [each.code for each in run.warnings] == ["cut_short"], "no frame is lost to the preview"

    page.get_by_role("link", name="History").click()
    page.locator('#search [name="sample"]').fill("COUPON")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#runs tr")).to_have_count(5)
    for box in page.locator("#runs input").all()[2:]:
        box.check()
    page.locator("#compare").click()
    expect(page.locator("#comparison tr")).to_have_count(3)
    photograph(page, "history")


@pytest.mark.slow
def test_a_lamp_that_will_not_go_off_is_shown_with_the_pause(page, daemon):
    daemon.go_on()
    with jammed("lamp_stuck", daemon):
        daemon.client.submit(heating(1, 0.1, sample=LIMITED))
        expect(page.locator("#lit")).to_contain_text("The lamp may still be on")
        expect(page.locator("#paused")).to_contain_text("The queue is paused: run")
        photograph(page, "stuck")
    expect(page.locator("#lit")).to_be_hidden()
    daemon.go_on()
    expect(page.locator("#paused")).to_be_hidden()


def test_the_daemon_is_lost_and_found_again(page, daemon):
    expect(page.locator("#preview-rate")).to_contain_text("frames/s")
    flashes = daemon.flashes()
    daemon.kill()
    expect(page.locator("#gone")).to_be_visible()
    expect(page.locator("#armed")).to_have_text("Unknown")
    expect(page.locator("#preview-rate")).to_have_text("no live picture")
    photograph(page, "gone")
    daemon.start()
    expect(page.locator("#gone")).to_be_hidden()
    expect(page.locator("#preview-rate")).to_contain_text("frames/s")
    expect(page.locator("#armed")).to_have_text("Disarmed")
    assert daemon.flashes() == flashes
