"""Growing the model and publishing a list, in Chromium."""

from playwright.sync_api import expect

from tests.support.nodes import held, load_samples


def signed_in(browser, site):
    context = browser.new_context(base_url=site.url)
    context.add_cookies(
        [{"name": f"session-{site.name}", "value": site.person().cookie, "url": site.url}]
    )
    return context


def publish(page):
    page.fill("[name=reason]", "We need it")
    page.get_by_role("button", name="Preview the change").last.click()
    page.get_by_role("button", name="Publish").click()


def upload(name, data):
    return {"name": name, "mimeType": "text/csv", "buffer": data}


def test_a_collection_is_defined_filled_and_mirrored_with_its_history(browser, site_named):
    source, mirror = site_named("local", runs_jobs=True), site_named("mirror", mode="mirror")
    with signed_in(browser, source) as context:
        page = context.new_page()
        page.goto("/collections")
        page.get_by_role("link", name="Define a collection").click()
        page.fill("[name='f.name']", "Emulation environments")
        page.fill("[name='f.code']", "environments")
        page.get_by_role("button", name="Add: Fields").click()
        page.fill("[name='f.fields.0.label']", "Processor")
        page.fill("[name='f.fields.0.name']", "cpu")
        page.select_option("[name='f.fields.0.kind']", "line")
        publish(page)
        page.get_by_role("link", name="Open the collection").click()
        page.get_by_role("link", name="Import files").click()
        page.set_input_files("#files", upload("e.csv", b"Name;Processor\nOld Mac;68000\n"))
        page.get_by_role("button", name="Check the files").click()
        page.get_by_role("button", name="Confirm the import").click()
        page.get_by_role("link", name="Old Mac").click()
        page.get_by_role("link", name="Edit", exact=True).click()
        page.get_by_label("Processor").fill("68030")
        publish(page)
        expect(page.get_by_text("68030")).to_be_visible()
        mirror.add(source).sync()
        (key,) = held(mirror.node, "local.environments")
        page.goto(f"{mirror.url}/records/{key}/diff")
        expect(page.locator("main")).to_contain_text("Processor")
        expect(page.locator("main del").first).to_contain_text("68000")


def test_formats_we_accept_are_published_from_a_search_and_used_to_assess(browser, site_named):
    load_samples((site := site_named("local")).node)
    with signed_in(browser, site) as context:
        page = context.new_page()
        page.goto("/search?level=low")
        page.get_by_role("link", name="Publish these results as a package").click()
        page.fill("#name", "Formats we accept")
        page.fill("#reason", "Our policy")
        page.get_by_role("button", name="Publish").click()
        page.get_by_role("link", name="Compare your holdings").click()
        page.set_input_files(
            "#report", upload("r.csv", b"filename,filesize,id\na,1,local/2\nb,1,local/3")
        )
        page.get_by_role("button", name="Assess").click()
        expect(page.locator("#outside")).to_contain_text("1 file is")
        expect(page.locator("#outside-formats")).to_contain_text("Tone Sound")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the totals as CSV").click()
        assert '"outside","Tone Sound"' in download.value.path().read_text("utf-8")
