"""The preview on a request's page follows what the approver chooses."""

from playwright.sync_api import expect

from dashboard.models import AccessRequest, Expiry
from tests.support.acme import own_role


def test_a_lower_role_is_previewed_in_place_and_approved_in_one_click(
    requests_on, visit, sign_in, world
):
    visit("Ann").post("requests/new/", team="sre", repo="handbook", role="admin", reason="Typos")
    page = sign_in("mia", f"requests/{AccessRequest.objects.get().id}/")
    expect(page.locator("#effect")).to_contain_text("This gives admin on handbook")
    page.get_by_role("textbox", name="Note to the requester").fill("Read will do")
    page.get_by_label("Role", exact=True).select_option("read")
    expect(page.locator("#effect .lead")).to_have_text("Ann and cy gain read on handbook.")
    expect(page.locator("#effect")).not_to_contain_text("admin")
    page.get_by_label("Expiration").select_option("1d")
    expect(page.locator("#approval")).to_contain_text("Until")
    page.locator("h1").click()  # An update waits while a field has the focus.
    with page.expect_response(lambda response: "x-update" in response.request.headers):
        page.evaluate("htmx.trigger(document.body, 'snapshot-updated')")
    expect(page.locator(".htmx-request")).to_have_count(0)
    page.get_by_role("button", name="Approve").click()
    expect(page.locator("#toasts")).to_contain_text("Gave SRE read on handbook")
    assert own_role(world, "SRE", "handbook") == "read"
    assert Expiry.objects.exists()
    assert AccessRequest.objects.get().note == "Read will do"
