"""Makes a change as a visitor would, and finds it in the log."""

from dashboard.models import Change


def change(visitor, path, **fields):
    """Post a form, confirm its preview if it has one, and return the change's last row."""
    earlier = Change.objects.exclude(state=Change.State.DRAFT).count()
    page = visitor.post(path, **fields)
    if page.is_preview:
        page = visitor.apply(page)
    assert Change.objects.exclude(state=Change.State.DRAFT).count() > earlier, page
    return get_last_row()


def get_last_row():
    return Change.objects.latest("created_at").rows.last()


def undo(visitor, row):
    return change(visitor, f"changes/{row.change_id}/undo/")


def remove_from_org(owner, login, meanwhile=lambda: None):
    """Offboard someone, and return the row that removes them from the organization."""
    preview = owner.post(f"people/{login}/offboard/", remove="1")
    meanwhile()
    owner.apply(preview, login=login)
    return get_last_row()
