"""Finds the CODEOWNERS lines and rules that refer to a team, and checks whether they work."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from enum import IntEnum
from typing import NamedTuple

from dashboard.org.access.access_sources import (
    SourceKind,
    grants_known,
    iter_team_sources,
    team_repo_ids,
)
from dashboard.org.model import PROTECTION, RULE_KINDS, RULESET, Org, OwnersLine, Repo, Rule, Team
from dashboard.org.references import code_owners
from dashboard.org.roles import ADMIN, WRITE, covers
from dashboard.org.updates.details import Detail
from dashboard.org.wording import join_names, name_or_count_repos


class Works(IntEnum):
    """Whether a CODEOWNERS reference works."""

    NO = 0
    MAYBE = 1
    YES = 2


class ReferenceCheck(NamedTuple):
    """Whether a CODEOWNERS reference works, and the reason if it may not."""

    works: Works
    why: str = ""


def format_team_mention(org: Org, slug: str) -> str:
    """Return a team's "org/slug" in lower case."""
    return f"{org.login}/{slug}".lower()


def check_code_owner(org: Org, team: Team, repo: Repo) -> ReferenceCheck:
    """Check whether a team can be a code owner of a repository.

    It must be visible and have write access as a team. Access inherited from a parent counts.
    """
    if team.secret or team.enterprise:
        kind = "secret" if team.secret else "an enterprise team"
        return ReferenceCheck(Works.NO, f"{team.name} is {kind}")
    sources = [p for p in iter_team_sources(org, team, repo.id) if covers(p.grant.role, WRITE)]
    if any(source.kind is SourceKind.TEAM and source.grant.exact for source in sources):
        return ReferenceCheck(Works.YES)
    if any(source.kind is SourceKind.ORG_ROLE for source in sources):
        return ReferenceCheck(
            Works.MAYBE, f"{team.name} has write access only through an organization role"
        )
    if sources or not grants_known(org, team):
        return ReferenceCheck(
            Works.MAYBE, f"GitHub does not show whether {team.name} has direct write access"
        )
    return ReferenceCheck(Works.NO, f"{team.name} does not have write access")


def check_mention(org: Org, repo: Repo, named: str) -> ReferenceCheck:
    """Check whether an "org/slug" in a repository's CODEOWNERS is a valid code owner."""
    login, _, slug = named.partition("/")
    if login != org.login.lower():
        return ReferenceCheck(Works.NO, f"@{named} is not a team of {org.login}")
    if team := org.team_by_slug(slug):
        return check_code_owner(org, team, repo)
    if renamed := org.teams.get(org.former_slugs.get(slug, 0)):
        return ReferenceCheck(Works.NO, f"@{named} was renamed to {renamed.name}")
    return ReferenceCheck(Works.NO, f"There is no visible team @{named}")


def find_code_owner_repo_ids(org: Org, team: Team) -> set[int]:
    """Return the ids of the repositories in which a team may be a valid code owner."""
    reached = team_repo_ids(org, team)
    return {key for key in reached if check_code_owner(org, team, org.repos[key]).works}


def iter_lines_naming_teams(org: Org, repo: Repo, named: Collection[str]) -> Iterator[OwnersLine]:
    """Yield the lines of a repository's CODEOWNERS that name any of these teams."""
    file = org.code_owners.get(repo.id)
    return (line for line in (file.lines if file else ()) if any(t in named for t in line.teams))


def check_line(org: Org, repo: Repo, line: OwnersLine, named: Collection[str]) -> ReferenceCheck:
    """Check whether a CODEOWNERS line works for those of its teams that are in `named`."""
    if why := code_owners.find_ignored_lines(org.code_owners[repo.id]).get(line.number):
        return ReferenceCheck(Works.NO, why)
    verdicts = [check_mention(org, repo, team) for team in line.teams if team in named]
    if why := _describe_invalid_owners(line):
        verdicts.append(ReferenceCheck(Works.MAYBE, why))
    return min(verdicts, default=ReferenceCheck(Works.YES))


def find_failing_lines(org: Org, repo: Repo) -> Iterator[tuple[OwnersLine, str]]:
    """Yield each line of a repository's CODEOWNERS that does not work, with the reasons."""
    if (file := org.code_owners.get(repo.id)) is None:
        return
    ignored = code_owners.find_ignored_lines(file)
    for line in file.lines:
        verdicts = (check_mention(org, repo, named) for named in line.teams)
        reasons = [
            ignored.get(line.number) or _describe_invalid_owners(line),
            *(verdict.why for verdict in verdicts if not verdict.works),
        ]
        if any(reasons):
            yield line, "; ".join(filter(None, reasons))


def _describe_invalid_owners(line: OwnersLine) -> str:
    """Return a warning if a CODEOWNERS line has a malformed owner, or else ""."""
    if invalid := code_owners.list_invalid_owners(line):
        return (
            f'GitHub may skip this line, because "{invalid[0][:100]}" is not a @username, '
            "an @org/team or an email address"
        )
    return ""


def iter_rules_naming_team(org: Org, repo: Repo, team: Team) -> Iterator[Rule]:
    """Yield a repository's branch protections, rulesets and environments that name a team."""
    for rule in org.rules[repo.id].found if repo.id in org.rules else ():
        if team.id in rule.team_ids or team.node_id in rule.team_node_ids:
            yield rule


def describe_unchecked(org: Org, files_in: Collection[int], rules_in: Collection[int]) -> list[str]:
    """Return notes on the CODEOWNERS files and rules that could not be loaded."""
    notes = []
    unread = [k for k in files_in if k not in org.code_owners or not org.code_owners[k].whole]
    if unread:
        cut = all(key in org.code_owners for key in unread)
        why = "GitHub truncated the file." if cut else org.refusals.get(Detail.CODE_OWNERS, "")
        notes.append(f"Not checked: CODEOWNERS in {_describe_repos(org, unread)}. {why}".strip())
    by_kinds = defaultdict(list)
    for key in rules_in:
        unchecked = org.rules[key].unchecked if key in org.rules else RULE_KINDS
        by_kinds[tuple(kind for kind in RULE_KINDS if kind in unchecked)].append(key)
    for kinds, keys in by_kinds.items():
        if kinds:
            for_admins = (
                set(kinds) <= {PROTECTION, RULESET}
                and not org.viewer.owner
                and not any(covers(org.repos[key].viewer_role, ADMIN) for key in keys)
            )
            why = " Only admins can see them." if for_admins else ""
            what = join_names([f"{kind}s" for kind in kinds])
            notes.append(f"Not checked: {what} in {_describe_repos(org, keys)}.{why}")
    return notes


def _describe_repos(org: Org, repo_ids: Collection[int]) -> str:
    """Name up to three repositories, or else count them."""
    return name_or_count_repos(sorted(org.repos[key].name for key in repo_ids))


def slugify_team_name(name: str) -> str:
    """Convert a team name to a slug, as GitHub does."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9_]+", "-", plain).strip("-") or "team"


def predict_slug(org: Org, team_id: int, name: str) -> str:
    """Predict the unique slug that GitHub will give a team with this name."""
    stem = slug = slugify_team_name(name)
    clashes = 0
    while (holder := org.team_by_slug(slug)) and holder.id != team_id:
        clashes += 1
        slug = f"{stem}-{clashes}"
    return slug
