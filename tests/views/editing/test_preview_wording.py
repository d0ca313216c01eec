import re
from random import Random

import pytest

from dashboard.org import edits
from dashboard.org.planning.preview import Preview
from tests.support.random_org import random_world, read_as

EMPTY_PART = re.compile(r"\bNone\b|  | [.,;]|\b0 (people|repositories)")


def test_someone_who_had_none_and_gets_none_is_not_mentioned(db, github):
    org = read_as(github, "olive")
    docs = org.team_by_slug("docs")
    plan = [
        edits.set_membership(docs, org.person_by_login("max"), "member"),
        edits.set_repo_role(docs, org.repo_by_name("site").id, None),
    ]
    assert Preview(org, plan).impact.sentence == (
        "max gains read on api and attic; Ann and mia lose write on site. "
        "Anyone can still read site, which is public."
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_mix_of_joining_and_losing_leaves_a_hole_in_the_sentence(db, github, seed):
    random = Random(seed)
    github.world = random_world(random)
    github.world.base_permission = "none"
    org = read_as(github, "olive")
    for team in org.teams.values():
        losses = [edits.set_repo_role(team, repo_id, None) for repo_id in team.grants]
        losses += [edits.move_team(team, None), *edits.delete_team(org, team, keep_children=False)]
        for loss in losses:
            joined = random.choice(org.subtree(team))
            joining = edits.set_membership(joined, random.choice(org.members_by_login), "member")
            impact = Preview(org, [joining, loss]).impact
            assert not EMPTY_PART.search(impact.sentence)
            assert all(shift.before and shift.through for shift in impact.kept)


@pytest.mark.parametrize(
    ("changes", "title", "notice"),
    [
        (
            {"name": "Pager", "parent": "docs"},
            "Move On-call under Docs, renaming it to Pager",
            "Moved On-call under Docs, renaming it to Pager.",
        ),
        (
            {"name": "Up, move it", "parent": "", "description": "New", "privacy": "secret"},
            "Move On-call to the top level, renaming it to Up, move it"
            " and changing its description and visibility",
            "Moved On-call to the top level, renaming it to Up, move it"
            " and changing its description and visibility.",
        ),
    ],
)
def test_a_previews_title_names_all_that_the_edit_does(owner, changes, title, notice):
    preview = owner.submit(owner.get("teams/on-call/edit/"), "#pane form", **changes)
    assert preview.text("h1") == title
    assert owner.apply(preview).notice == notice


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
