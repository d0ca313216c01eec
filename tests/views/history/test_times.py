"""A period is given only where it says more than one time would."""

from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from dashboard.models import ChangeRow
from tests.support.history import daily, workbook


def test_a_change_of_several_steps_has_one_time(keeper):
    keeper.apply(keeper.post("teams/docs/split/", login="ann", name="Blog", repo="site"))
    ChangeRow.objects.filter(position__gt=0).update(sent_at=F("sent_at") + timedelta(seconds=90))
    page = keeper.get("history/")
    assert len(page.texts(".entry time")) == 1
    assert "between" not in page.text(".entry")


def test_two_checkpoints_in_one_minute_give_one_time(world, clock, owner):
    clock.advance(60 - timezone.now().second)
    owner.post("history/on/")
    world.add_team("One")
    clock.advance(5)
    daily()
    page = owner.get("history/")
    assert len(page.texts(".entry time")) == 1
    assert len(page.texts("#recording time")) == 1
    (read_by,) = (row["detail"] for row in workbook(owner)["Cover"] if row["item"] == "Read by")
    assert "2 checkpoints on " in read_by
