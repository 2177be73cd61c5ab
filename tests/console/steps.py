"""What a user does on many pages."""

PHONE = {"width": 375, "height": 700}


def upload(page, server, content, name="study.csv"):
    page.goto(server.url)
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Drop a file here").set_input_files(file)


def choose(page, **by_label):
    for label, value in by_label.items():
        page.get_by_label(label, exact=True).select_option(value)


def enter(page, **by_label):
    for label, value in by_label.items():
        page.get_by_label(label, exact=True).fill(str(value))


def tick(page, *labels):
    for label in labels:
        page.get_by_label(label, exact=True).check()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def unfold(page, title):
    page.locator("summary", has_text=title).click()


def error_beside(page, label):
    field = page.locator(".field", has=page.get_by_label(label, exact=True)).last
    return field.locator(".error")


def is_plain_and_fits(page):
    no_markup = page.locator("main img, main b, main script").count() == 0
    return no_markup and page.evaluate("document.documentElement.scrollWidth <= innerWidth")
