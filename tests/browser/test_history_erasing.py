from playwright.sync_api import expect


def test_an_erased_history_leaves_a_record_that_other_owners_see(world, sign_in):
    world.owners.add(world.user("bob").id)
    page = sign_in("bob", "history/")
    page.get_by_role("button", name="Turn on history").click()
    expect(page.get_by_text("Nothing has changed yet")).to_be_visible()

    page.get_by_role("link", name="Erase…").click()
    expect(page.get_by_role("dialog")).to_contain_text(
        "every owner will see that you erased the history"
    )
    page.get_by_label("Type acme").fill("acme")
    page.get_by_role("button", name="Erase the history").click()
    expect(page.get_by_role("button", name="Turn on history")).to_be_visible()
    expect(page.locator("#history-actions .row")).to_contain_text(
        ["bob erased the history", "bob turned history on"]
    )

    page = sign_in("olive")
    expect(page.locator("#news")).to_contain_text("bob erased the history")
    page.get_by_role("link", name="All history").click()
    expect(page.locator("#history-actions")).to_contain_text("bob erased the history")
