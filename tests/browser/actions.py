from urllib.parse import quote_plus

from benchmarks.harness import settle


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    page.keyboard.press("Escape")
    settle(page)


def click(page, text):
    page.get_by_text(text, exact=True).filter(visible=True).first.click()
    settle(page)


def upload(page, path):
    page.locator("input[type=file]").first.set_input_files(path)
    page.get_by_test_id("stSidebar").get_by_text(path.name, exact=True).wait_for()
    page.wait_for_url(f"**file={quote_plus(path.name)}*")
    settle(page)


def export(page):
    page.get_by_role("button", name="Export").click()
    page.get_by_test_id("stDownloadButton").first.wait_for()
    settle(page)


def download(page, label):
    with page.expect_download() as started:
        page.get_by_test_id("stDownloadButton").get_by_role("button", name=label).click()
    return started.value.path()


def text(page):
    return page.get_by_test_id("stMain").inner_text().replace("\u2060", "")
