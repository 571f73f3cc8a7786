from benchmarks.harness import settle
from tests.browser.actions import click, text


def test_a_teacher_shows_leverage_and_the_class_solves_a_mystery(app, visit):
    page = visit(f"{app.url}/lesson")
    page.set_viewport_size({"width": 1366, "height": 768})
    click(page, "3. Leverage")
    assert "step=leverage" in page.url
    assert all(words in text(page) for words in ("Q21 finds the leverage", "The other tests see nothing"))
    last_tick = page.locator(".st-key-lesson-panels").get_by_text("≤0.001").bounding_box()
    assert last_tick["y"] + last_tick["height"] < 768

    page.locator("input[type=range]").press("Home")
    page.get_by_text("At 0 there is no leverage").wait_for()
    settle(page)
    assert "At 0 there is no leverage" in text(visit(page.url))

    assert "Right." not in text(page)
    said = []
    for guess in ("Nothing", "Leverage"):
        click(page, guess)
        said.append("Right." in text(page))
    assert sorted(said) == [False, True]

    click(page, "6. One huge day")
    click(page, "On ranks")
    assert "rank" in page.locator(".st-key-lesson-panels").text_content().lower()
    page.get_by_role("button", name="Repeat this on many series").click()
    page.get_by_text("One huge day hides the clustering. We fit constant").wait_for()
