"""The page in headless Chromium, with no network."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from support.reports import PLANNING, THRESHOLD, dated_report, full_report, renamed
from wearcast.models.core.forecast import LEVELS
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.report import wording
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import write_report

expect.set_options(timeout=30_000)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. A script error, a blocked resource, a dialog or a request fails the test."""
    context = browser.new_context(offline=True)
    troubles = []
    path = tmp_path / "index.html"

    def show(report, width=1280):
        write_report(report, path)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.on("request", lambda request: request.url.startswith(path.as_uri()) or troubles.append(request))
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert troubles == []


def listed(page):
    return page.locator("#table td.name a").all_text_contents()


def open_asset(page, name):
    page.locator("#table td.name a").nth(listed(page).index(name)).click()
    expect(page.locator("#asset-name")).to_have_js_property("textContent", name)


def test_the_page_says_how_old_it_is_and_when_a_newer_one_is_overdue(show):
    made = datetime.now(UTC) - timedelta(hours=5, minutes=10)
    for hours, is_overdue in ((6, False), (2, True)):
        page = show(replace(full_report(), made=made, overdue=made + timedelta(hours=hours)))
        expect(page.locator("#age")).to_have_text(", 5 hours ago")
        expect(page.locator("#overdue")).to_be_visible(visible=is_overdue)


def test_the_table_sorts_filters_and_searches(show):
    table = full_report().table
    page = show(full_report())
    assert listed(page) == table["asset"].tolist()
    page.click("[data-sort=name]")
    assert listed(page) == [f"cutter-{k}" for k in range(1, 13)]
    for ascending in (True, False):
        page.click("[data-sort=rul_p50]")
        assert listed(page) == table.sort_values("rul_p50", ascending=ascending)["asset"].tolist()
    for words, found in {
        "CUTTER-3": ["cutter-3"],
        "outer race": ["cutter-2"],
        "backward": ["cutter-12"],
    }.items():
        page.fill("#search", words)
        assert listed(page) == found
    page.fill("#search", "nothing like this")
    assert page.inner_text("#showing") == "No asset matches."
    page.fill("#search", "")
    page.click("[data-status=failed]")
    assert listed(page) == ["cutter-1"]


def test_an_asset_shows_its_own_curves_with_a_unit_on_every_axis(show):
    report = full_report()
    page = show(report)
    open_asset(page, "cutter-6")
    assert page.locator("#asset figcaption").all_text_contents() == [
        "Wear, so far and ahead",
        "When it will fail",
        "How the forecast has moved",
        "force_std",
        "vibration_rms",
        "hum",
    ]
    axes = page.locator(".axis-name").all_text_contents()
    assert len(axes) == 20
    assert all(name.endswith(")") for name in axes)
    assert f"Threshold, {THRESHOLD:.0f}" in page.inner_text("#asset")

    forecast = next(forecast for forecast in report.forecasts if forecast.asset == "cutter-6")
    curves = page.evaluate("curvesOf(opened)")
    np.testing.assert_allclose(curves["rul"], forecast.rul, rtol=1e-3)
    np.testing.assert_allclose(np.transpose(curves["path"]), forecast.path, atol=0.01)
    np.testing.assert_allclose(curves["measured"][1], report.readings[5].wear, atol=0.01)
    assert page.evaluate("failedBy(curvesOf(opened).rul, opened.rul_p95)") == pytest.approx(0.95, abs=0.006)


def test_an_asset_can_be_bookmarked_and_stepped_from(show):
    page = show(full_report())
    open_asset(page, "cutter-3")
    page.click("#next-asset")
    following = listed(page)[listed(page).index("cutter-3") + 1]
    page.reload()
    assert page.inner_text("#asset-name") == following


def test_links_and_a_reload_keep_the_open_asset_the_search_and_the_order(show):
    page = show(full_report())
    page.fill("#search", "cutter-1")
    page.click("[data-sort=name]")
    page.click("[data-sort=name]")
    open_asset(page, "cutter-10")
    page.click("nav >> text=Model")
    expect(page.locator("#model")).to_be_in_viewport()
    page.reload()
    assert (page.inner_text("#asset-name"), page.input_value("#search")) == ("cutter-10", "cutter-1")
    assert listed(page) == ["cutter-12", "cutter-11", "cutter-10", "cutter-1"]
    page.go_back()
    expect(page.locator("#asset-name")).not_to_have_text("cutter-10")
    page.goto(f"{page.url.partition('#')[0]}#asset=cutter-99&sort=nonsense&page=7")
    expect(page.locator("#asset")).to_contain_text("cutter-99 Previous asset Next asset There is no asset")
    assert page.locator("#asset .plot").count() == 0 and len(listed(page)) == 12


def test_the_browser_rounds_and_writes_dates_as_the_top_of_the_page_does(show):
    page = show(dated_report())
    values = [0, 0.01234, 2.46, 2.96, 3.5, 9.48, 10.1, 115, 9480, 123456]
    assert page.evaluate("values => values.map(rough)", values) == list(map(wording.rough, values))
    for text in (
        "2025-05-03",
        "2025-05-03 04:55:21",
        "2025-12-31 23:59:00+00:00",
        "2025-05-03 04:55:21+09:00",
    ):
        for width in (timedelta(hours=1), timedelta(days=1), timedelta(days=4)):
            arguments = [text, 1000 * width.total_seconds()]
            assert page.evaluate("both => dateText(...both)", arguments) == wording.date(text, width)
    assert "just now" not in page.inner_text("body")
    expect(page.locator("#old-readings")).to_be_visible()


def test_a_machines_risk_is_that_of_its_first_failure(show):
    report = dated_report()
    table = report.table[report.table["status"] != "failed"]
    table = table.assign(machine=np.resize(["M1", "M2"], len(table)), component=table["asset"])
    page = show(replace(report, table=table))
    assert listed(page) == table.sort_values("machine", kind="stable")["asset"].tolist()
    assert page.locator("tr.machine bdi").all_text_contents() == ["M1", "M2"]
    ruls = {forecast.asset: forecast.rul for forecast in report.forecasts}
    for machine, own in table.dropna(subset="p_fail").groupby("machine"):
        first = page.evaluate("firstFailure", machine)
        assert first["risk"] == pytest.approx(1 - (1 - own["p_fail"]).prod(), abs=1e-5)
        random = np.random.default_rng(0)
        lives = [
            pd.Timestamp(row.last_reading).timestamp() / 3600 + random.choice(ruls[row.asset], 20_000)
            for row in own.itertuples()
        ]
        assert first["median"] / 3.6e6 == pytest.approx(np.median(np.min(lives, axis=0)), abs=0.5)


def test_a_kinds_own_unit_is_used_in_the_list_the_table_and_the_panel(show):
    table = full_report().table
    own = {f"kind_{name}": 60 * table[name] for name in ("time", "rul_p05", "rul_p50", "rul_p95")}
    page = show(replace(full_report(), table=table.assign(kind_unit="minutes", **own)))
    left = f"{wording.rough(60 * table['rul_p50'][1])} minutes"
    assert f"{table['asset'][1]} has about {left} left" in page.inner_text("#first")
    assert page.locator("td.rul_p50").nth(1).inner_text().split() == left.split()
    assert left in page.inner_text("#asset-facts")


def test_no_two_labels_of_a_chart_overlap_on_a_phone(show):
    page = show(full_report(), width=360)
    assert "Weibull probability plot" in page.locator("figcaption").all_text_contents()
    boxes = "texts => texts.map(text => text.getBoundingClientRect().toJSON())"
    for plot in page.locator(".plot").all():
        labels = plot.locator(":scope > text").evaluate_all(boxes)
        assert len(labels) >= 6 and min(label["height"] for label in labels) >= 11
        for a, b in combinations(labels, 2):
            assert min(a["right"], b["right"]) <= max(a["left"], b["left"]) or min(
                a["bottom"], b["bottom"]
            ) <= max(a["top"], b["top"])


def test_names_and_notes_stay_text(show):
    names = [
        "</script><script>alert(1)</script>",
        '"><img src=x onerror=alert(1)>',
        "a&b=c+d #1 100%",
        "<!--",
    ]
    names += ["{{ 7*7 }}", "__proto__", "刀具 ü/é", "007"]
    report = renamed(names)
    markup = "<b id=injected>bold</b>"
    table = report.table.assign(note=markup, fault_evidence=markup, model_version=markup)
    page = show(replace(report, table=table, title=markup, time_unit=markup, warnings=[markup]))
    assert sorted(listed(page)) == sorted(names)
    for name in names:
        open_asset(page, name)
    page.locator("#first a.name").nth(2).click()
    expect(page.locator("#asset-name")).to_have_text(names[2])
    assert page.inner_text("#asset-note") == markup
    assert page.locator("#injected, img").count() == 0


def test_nothing_overflows_a_phone(show):
    page = show(renamed(["a-name-with-no-space-" + "x" * 60 + str(k) for k in range(12)]), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#asset .plot").first.bounding_box()["width"] > 280


def test_open_ended_failed_and_unknown_forecasts_are_all_drawn(show):
    report = full_report()
    forecasts = list(report.forecasts)
    for k, never in ((4, 0.2), (5, 0.7), (6, 1.0)):
        fan = forecasts[k].fan.copy()
        fan[:, 3] = np.inf
        forecasts[k] = replace(
            forecasts[k], rul=np.where(1 - never < LEVELS, np.inf, forecasts[k].rul), fan=fan
        )
    table = with_decisions(forecast_table(forecasts, PLANNING, "1"), forecasts, report.costs)
    page = show(replace(report, table=table, forecasts=forecasts))
    for name in listed(page):
        open_asset(page, name)
        for wrong in ("NaN", "undefined", "Infinity", "null"):
            assert wrong not in page.inner_html("main"), name
    open_asset(page, "cutter-6")
    assert "chance of 70% that it does not fail" in page.inner_text("#asset")


def test_a_bare_report_and_an_empty_one_say_what_is_missing(show):
    forecasts = full_report().forecasts
    page = show(Report(forecast_table(forecasts, PLANNING, "none"), forecasts))
    text = page.inner_text("main")
    assert "no earlier run" in text
    assert "holds no backtest" in text
    assert "Replace in" not in text
    assert page.locator("#asset .plot").count() == 2
    assert show(Report(forecast_table([], PLANNING, "1"), [])).inner_text("h1") == "No assets are in service."


def test_ten_thousand_assets_make_a_small_page_that_draws_few_of_them(show, tmp_path):
    page = show(renamed([f"asset-{k}" for k in range(10_000)]))
    assert (tmp_path / "index.html").stat().st_size < 12e6
    assert page.locator("*").count() < 2000
    page.click("#next-page")
    assert page.inner_text("#showing") == "Showing 21 to 40 of 10,000"
    page.fill("#search", "asset-9991")
    open_asset(page, "asset-9991")
    assert page.locator("#asset .plot").count() == 6


def test_printing_takes_in_more_than_the_page_on_screen(show):
    page = show(renamed([f"asset-{k}" for k in range(70)]))
    page.evaluate("addEventListener('beforeprint', () => window.printed = table.tBodies[0].rows.length)")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.evaluate("window.printed") == 70
    expect(page.locator("#table tbody tr")).to_have_count(20)
