"""A person's direct access to repositories, and their pending invitations."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from dashboard.org.access.access_sources import AccessSource, list_person_sources
from dashboard.org.memoization import memoized
from dashboard.org.model import Grant, Invitation, Org, Person, Repo, Team


def get_direct_grant(repo: Repo, person: Person) -> Grant | None:
    """Return a person's direct grant on a repository, if they have one."""
    return (repo.collaborators or {}).get(person.id)


def find_repo_invitation(org: Org, repo_id: int, person: Person) -> Invitation | None:
    found = (i for i in org.repo_invitations.get(repo_id, ()) if i.person.id == person.id)
    return next(found, None)


def list_invitations_sent_by(org: Org, repo_id: int, person: Person) -> list[Invitation]:
    """Return the pending invitations that this person sent, and those of an unknown sender."""
    return [
        sent
        for sent in org.repo_invitations.get(repo_id, ())
        if sent.inviter_id in (person.id, None) and not sent.expired and sent.person.id != person.id
    ]


def is_managed_user(org: Org, person: Person) -> bool:
    """Whether someone is an Enterprise Managed User, whom GitHub adds without an invitation.

    Their usernames end in an underscore and the enterprise's short code.
    """
    return bool(org.managed_users or re.search(r"._[a-z0-9]{3,8}$", person.login, re.IGNORECASE))


def list_other_sources(org: Org, person: Person, repo: Repo) -> list[AccessSource]:
    """Return a person's sources of access other than direct access.

    GitHub reports only their highest role, so any of these can hide the direct one.
    """
    return list_person_sources(org, person, replace(repo, collaborators=None))


def iter_repo_invitations(org: Org, login: str) -> Iterator[tuple[Repo, Invitation]]:
    for repo_id in org.repo_invitations.keys() & org.repos.keys():
        for invitation in org.repo_invitations[repo_id]:
            if invitation.person.login.lower() == login.lower():
                yield org.repos[repo_id], invitation


def list_inviting_teams(org: Org, login: str) -> list[Team]:
    """Return the teams to which this username has a pending invitation."""
    return [
        team
        for team in _list_teams_with_invitations(org)
        if login.lower() in map(str.lower, _get_invited_logins(team))
    ]


def is_invited_to_join(org: Org, login: str) -> bool:
    return login.lower() in map(str.lower, org.invited or ()) or bool(
        list_inviting_teams(org, login)
    )


def list_invited_logins(org: Org) -> list[str]:
    """Return the usernames of people who have only an invitation, among the invitations loaded."""
    logins = [
        *(org.invited or ()),
        *(
            login
            for team in _list_teams_with_invitations(org)
            for login in _get_invited_logins(team)
        ),
        *(i.person.login for some in org.repo_invitations.values() for i in some),
    ]
    # An invitation that was sent to an email address has no account to show.
    known = {x.lower(): x for x in logins if x and "@" not in x and not org.person_by_login(x)}
    return [known[key] for key in sorted(known)]


@memoized("teams")
def _list_teams_with_invitations(org: Org) -> list[Team]:
    return [team for team in org.tree_order if _get_invited_logins(team)]


def _get_invited_logins(team: Team) -> tuple[str, ...]:
    return team.roster.invited if team.roster else ()
