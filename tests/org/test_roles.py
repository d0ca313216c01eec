import pytest

from dashboard.org.roles import MAINTAIN, READ, TRIAGE, WRITE, Role, built_in_role, reported_role


@pytest.mark.parametrize(
    ("spelling", "role"), [("pull", READ), ("Read", READ), ("push", WRITE), ("WRITE", WRITE)]
)
def test_every_spelling_means_the_same_role(spelling, role):
    assert built_in_role(spelling) == role


def test_flags_outrank_a_lower_built_in_name():
    assert reported_role("push", {"pull": True, "push": True, "maintain": True}) == MAINTAIN


def test_an_unknown_name_is_kept_and_ranked_just_above_its_flags():
    role = reported_role("moderate", {"pull": True, "triage": True})
    assert role == Role("moderate", "triage")
    assert TRIAGE.strength < role.strength < WRITE.strength
    assert role.api_name == "moderate"
