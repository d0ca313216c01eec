import pytest


def test_a_previews_title_names_all_that_the_edit_does(owner):
    form = owner.get("teams/on-call/edit/")
    preview = owner.submit(form, "#pane form", name="Pager", parent="docs")
    assert preview.text("h1") == "Move On-call under Docs, renaming it to Pager"
    assert owner.apply(preview).notice == "Moved On-call under Docs, renaming it to Pager."


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        (
            {"name": "Pager", "description": "New"},
            "Renamed SRE to Pager, changing its description.",
        ),
        ({"notification_setting": "notifications_disabled"}, "Edited the notifications of SRE."),
    ],
)
def test_an_edit_applied_at_once_is_reported_in_full(owner, changes, notice):
    assert owner.submit(owner.get("teams/sre/edit/"), "#pane form", **changes).notice == notice
