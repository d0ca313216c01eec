from playwright.sync_api import expect


def test_a_file_that_changes_nothing_says_why_and_can_be_corrected(sign_in):
    page = sign_in("olive", "import/")
    page.get_by_label("Or paste it").fill("team,repo,role,own,via\ndocs,api,read,admin,")
    page.get_by_role("button", name="Preview").click()
    notice = page.locator("main .notice")
    expect(notice).to_contain_text("own is admin in the file and read on GitHub")
    expect(notice).to_contain_text("The file leaves out 11 team permissions")

    page.get_by_label("Or paste it").fill("team,api\ndocs,admin")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("main")).to_contain_text("Give Docs admin on api")
