"""The CODEOWNERS lines and rules that some edits would stop from working."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from dashboard.org.access.access_sources import get_person_role, get_team_access, team_repo_ids
from dashboard.org.edits import DeleteTeam, Edit, SetRepoRole, UpdateTeam
from dashboard.org.model import Org, OwnersLine, Person, Repo, Rule, Team
from dashboard.org.planning.impact import RoleChange
from dashboard.org.references import code_owners, team_references
from dashboard.org.references.team_references import ReferenceCheck, Works, check_code_owner
from dashboard.org.roles import WRITE, covers
from dashboard.org.wording import counted, join_names


class BrokenLine(Struct, frozen=True):
    """A CODEOWNERS line that a change breaks. The log stores it, so that it can be corrected."""

    repo_name: str
    path: str
    line: OwnersLine
    why: str
    sure: bool = True
    # By "org/slug" in the line, the id of the team that should take its place.
    successors: dict[str, int] = {}
    # The people whom it names that lose write access.
    person_ids: tuple[int, ...] = ()

    def is_broken(self, org: Org) -> bool:
        """Whether the CODEOWNERS line is broken now, since the edit may have failed."""
        repo = org.repo_by_name(self.repo_name)
        if repo is None:
            return True
        checks = (team_references.check_mention(org, repo, named) for named in self.line.teams)
        people = (org.people.get(key) for key in self.person_ids)
        can_write = all(p and covers(get_person_role(org, p, repo), WRITE) for p in people)
        return not can_write or any(check.works is not Works.YES for check in checks)

    def corrected(self, org: Org, slugs: dict[int, str] | None = None) -> str:
        """Return the CODEOWNERS line with the new team names, or "" if no other name would work.

        `slugs` are the likely slugs of teams that have not been renamed yet.
        """
        new_names = {
            old: f"{org.login}/{(slugs or {}).get(key) or org.teams[key].slug}"
            for old, key in self.successors.items()
            if key in org.teams
        }
        text = code_owners.rename_teams_in_line(self.line.text, new_names)
        return text if text != self.line.text else ""


class NamingRule(Struct, frozen=True):
    """A branch protection, ruleset or environment of a repository, and a team that it names."""

    repo: Repo
    rule: Rule
    team: Team


class Breakage(Struct, frozen=True):
    """The CODEOWNERS lines and rules that some edits break, and what could not be checked."""

    lines: list[BrokenLine]
    rules: list[NamingRule]
    not_checked: list[str]
    # By team id, for those that are renamed. GitHub chooses the real one.
    likely_slugs: dict[int, str]

    @property
    def warnings(self) -> Iterator[str]:
        if self.lines:
            verb = "will" if any(line.sure for line in self.lines) else "may"
            repos = join_names(list(dict.fromkeys(line.repo_name for line in self.lines)))
            yield (
                f"{counted(len(self.lines), 'CODEOWNERS line')} in {repos} {verb} stop working. "
                "Pull requests can then merge without that code owner's review."
            )
        if self.rules:
            kinds = join_names(list(dict.fromkeys(f"{found.rule.kind}s" for found in self.rules)))
            teams = join_names(list(dict.fromkeys(found.team.name for found in self.rules)))
            yield (
                f"There are {kinds} that name {teams}. GitHub may drop those entries, which could "
                "open or block what they guard. Check them afterwards."
            )


def find_breakage(
    before: Org, after: Org, edits: Sequence[Edit], losses: Sequence[RoleChange]
) -> Breakage:
    """Find the CODEOWNERS lines and rules that the edits break."""
    merges = {e.team_id: e.merged_into for e in edits if isinstance(e, DeleteTeam)}
    at_risk = _list_repos_at_risk(before, edits)
    slugs = {
        key: slug
        for key in at_risk.keys() & after.teams.keys()
        if (name := after.teams[key].name) != before.teams[key].name
        and (slug := team_references.predict_slug(after, key, name)) != before.teams[key].slug
    }
    losers: dict[int, dict[str, tuple[ReferenceCheck, int | None]]] = defaultdict(dict)
    rules, cut_off = list[NamingRule](), set()
    for key, repo_ids in at_risk.items():
        team, later = before.teams[key], after.teams.get(key)
        for repo in (before.repos[repo_id] for repo_id in repo_ids):
            will = _check_code_owner_after(after, team, repo, slugs)
            if will.works < check_code_owner(before, team, repo).works:
                heir = later if key in slugs else after.teams.get(merges.get(key) or 0)
                if heir and not check_code_owner(after, heir, repo).works:
                    heir = None
                mention = team_references.format_team_mention(before, team.slug)
                losers[repo.id][mention] = will, heir.id if heir else None
            keeps_access = later and get_team_access(after, later, repo.id).role
            if get_team_access(before, team, repo.id).role and not keeps_access:
                cut_off.add(repo.id)
                naming = team_references.iter_rules_naming_team(before, repo, team)
                rules += (NamingRule(repo, rule, team) for rule in naming)
    people = _list_people_losing_write(losses)
    repos = (before.repos[key] for key in losers.keys() | people.keys())
    lines = [
        line
        for repo in sorted(repos, key=lambda repo: repo.name.lower())
        for line in _list_broken_lines(before, repo, losers.get(repo.id, {}), people[repo.id])
    ]
    rules.sort(key=lambda found: found.repo.name.lower())
    unchecked = team_references.describe_unchecked(before, losers.keys() | people.keys(), cut_off)
    return Breakage(lines, rules, unchecked, slugs)


def _list_repos_at_risk(org: Org, edits: Sequence[Edit]) -> dict[int, set[int]]:
    """Return, by team id, the repositories where the edits could break references to the team."""
    found: dict[int, set[int]] = defaultdict(set)
    for edit in edits:
        team = org.teams.get(edit.subject.team_id)
        if team and isinstance(edit, SetRepoRole) and edit.before:
            for below in org.subtree(team):
                found[below.id].add(edit.repo_id)
        elif team and isinstance(edit, UpdateTeam | DeleteTeam):
            for below in org.subtree(team) if edit.alters_access else [team]:
                found[below.id] |= team_repo_ids(org, below)
    return found


def _check_code_owner_after(
    after: Org, team: Team, repo: Repo, slugs: dict[int, str]
) -> ReferenceCheck:
    """Return whether a team still works as a code owner after the edits."""
    if team.id not in after.teams:
        return ReferenceCheck(Works.NO, f"{team.name} is deleted")
    if team.id in slugs:
        return ReferenceCheck(Works.NO, f"{team.name} is renamed")
    verdict = check_code_owner(after, after.teams[team.id], repo)
    loses = not (verdict.works or after.teams[team.id].secret)
    return ReferenceCheck(Works.NO, f"{team.name} loses write") if loses else verdict


def _list_people_losing_write(losses: Sequence[RoleChange]) -> dict[int, dict[Person, bool]]:
    """Return, by repository id, who loses write access, each with whether that is certain."""
    found: dict[int, dict[Person, bool]] = defaultdict(dict)
    for loss in losses:
        if covers(loss.before, WRITE) and not covers(loss.after, WRITE):
            found[loss.repo.id] |= dict.fromkeys(loss.people, not loss.uncertain)
    return found


def _list_broken_lines(
    org: Org,
    repo: Repo,
    teams: dict[str, tuple[ReferenceCheck, int | None]],
    people: dict[Person, bool],
) -> Iterator[BrokenLine]:
    """Yield the CODEOWNERS lines that name one of these teams ("org/slug") or people."""
    file = org.code_owners.get(repo.id)
    if file is None:
        return
    ignored = code_owners.find_ignored_lines(file)
    by_username = {person.login.lower(): person for person in people}
    for line in (line for line in file.lines if line.number not in ignored):
        named = {key: teams[key] for key in line.teams if key in teams}
        usernames = code_owners.list_usernames(line) if people else ()
        owners = [by_username[name] for name in usernames if name in by_username]
        reasons = [verdict.why for verdict, _ in named.values()]
        reasons += (f"{p.login} {'loses' if people[p] else 'may lose'} write" for p in owners)
        if reasons:
            yield BrokenLine(
                repo.name,
                file.path,
                line,
                why="; ".join(reasons),
                sure=any(map(people.get, owners))
                or any(v.works is Works.NO for v, _ in named.values()),
                successors={key: heir for key, (_, heir) in named.items() if heir},
                person_ids=tuple(person.id for person in owners),
            )
