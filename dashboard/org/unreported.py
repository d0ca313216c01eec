"""Notes for pages and exports about fields that were missing from GitHub's responses."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from dashboard.org.model import UNKNOWN_ROLE, Org, Repo, Team
from dashboard.org.wording import counted, join_names

_TEAM_FIELDS = {
    "privacy": "the visibility of {}",
    "notification_setting": "the notification setting of {}",
    "parent_id": "the parent team of {}",
}
_REPO_FIELDS = {
    "visibility": "the visibility (private or internal) of {}",
    "archived": "the archived state of {}",
}


def describe_teams(teams: Iterable[Team]) -> list[str]:
    """Return notes on the team settings that GitHub did not report."""
    return _describe_fields(teams, _TEAM_FIELDS)


def describe_repos(repos: Iterable[Repo]) -> list[str]:
    """Return notes on the repository fields that GitHub did not report."""
    return _describe_fields(repos, _REPO_FIELDS)


def describe_collaborators(org: Org, repos: Iterable[Repo]) -> list[str]:
    """Return a note on the collaborators whose role GitHub did not report."""
    pairs = [
        f"{org.people[person_id].login} on {repo.name}"
        for repo in repos
        for person_id, grant in (repo.collaborators or {}).items()
        if grant.role == UNKNOWN_ROLE
    ]
    return [_format_note(f"the direct role of {join_names(pairs)}")] if pairs else []


def describe_invitations(org: Org, repos: Iterable[Repo]) -> list[str]:
    """Return notes on the invitations whose invitee or expiry GitHub did not report."""
    unnamed, unsure = list[str](), list[str]()
    for repo in repos:
        unnamed += [repo.name] * len(org.unnamed_invitations.get(repo.id, ()))
        unsure += (repo.name for x in org.repo_invitations.get(repo.id, ()) if not x.expiry_known)
    return [
        _format_note(
            f"{what} of {counted(len(names), 'invitation')} to {join_names(sorted({*names}))}"
        )
        for what, names in (("the invitee", unnamed), ("the expiration", unsure))
        if names
    ]


def _describe_fields(subjects: Iterable[Team | Repo], wordings: Mapping[str, str]) -> list[str]:
    names = defaultdict(list)
    for subject in subjects:
        for field in subject.unreported:
            names[field].append(subject.name)
    return [_format_note(wordings[field].format(join_names(names[field]))) for field in names]


def _format_note(what: str) -> str:
    return f"GitHub did not report {what}, so it is unknown here. Check it on GitHub."
