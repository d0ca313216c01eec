from dashboard.models import Change
from tests.support.acme import writes


def test_a_reason_goes_with_an_add_box_a_preview_or_a_form(owner):
    owner.post("teams/docs/repos/", repo="api", role="write", reason="Box")
    owner.apply(owner.post("teams/docs/repos/", repo="api", role="admin"), reason="Preview")
    owner.submit(owner.get("teams/docs/edit/"), "#pane form", description="New", reason="Form")
    assert owner.get("changes/").texts(".log-row q") == ["Form", "Preview", "Box"]


def test_one_click_can_be_explained_afterwards_by_its_author_and_once(maintainer, owner):
    maintainer.post("teams/docs/repos/", repo="handbook", role="read")
    address = f"changes/{Change.objects.get().id}/reason/"
    for visitor, reason in ((owner, "Not theirs"), (maintainer, "Theirs"), (maintainer, "Again")):
        visitor.post(address, reason=reason)
    assert Change.objects.get().reason == "Theirs"


def test_too_long_a_reason_changes_nothing(owner, github):
    page = owner.post("teams/docs/repos/", repo="api", role="write", reason="x" * 501)
    assert "over 500 characters" in page.notice
    assert writes(github) == []


def test_the_button_names_the_act_and_so_does_its_undo(owner):
    preview = owner.post("teams/docs/repos/", repo="api", role="none")
    assert preview.text("#apply") == "Remove Docs from api"
    done = owner.apply(preview)
    assert owner.apply(owner.submit(done, ".toast form")).notice == "Undone. Gave Docs read on api."
