"""Matches the team entries in a peribolos file to existing teams."""

from dashboard.exchange.names.lookup import NameLookup
from dashboard.exchange.peribolos.document import TeamEntry
from dashboard.exchange.problems import Notes, Problems, UnknownName
from dashboard.exchange.text import normalize_name
from dashboard.org.model import Org, Team
from dashboard.org.wording import join_names


class TeamMatcher:
    """Matches entries to teams by name, then by previous name or slug."""

    def __init__(self, org: Org, entries: list[TeamEntry], names: NameLookup, notes: Notes) -> None:
        self._org, self._entries, self._names, self._notes = org, entries, names, notes
        self._by_name: dict[str, list[Team]] = {}
        for team in org.teams.values():
            self._by_name.setdefault(normalize_name(team.name), []).append(team)
        self._named_ids = {
            team.id for entry in entries for team in self._find_all_by_name(entry.name)
        }
        # The entries that ask for a team to take a new name.
        self.renaming: set[TeamEntry] = set()

    def ids(self, problems: Problems) -> dict[TeamEntry, int]:
        """Return each entry's team id. A team to be created gets a negative id."""
        ids: dict[TeamEntry, int] = {}
        claimed: dict[int | str, TeamEntry] = {}
        for entry in self._entries:
            try:
                team = self._match_entry(entry)
            except UnknownName as error:
                problems.add(entry.place, error)
                continue
            first = claimed.setdefault(team.id if team else normalize_name(entry.name), entry)
            if first is not entry:
                problems.add(
                    entry.place, f"{entry.name} is the team on {first.place.lower()} too. Keep one."
                )
            ids[entry] = team.id if team else -1 - len(ids)
        return ids

    def _match_entry(self, entry: TeamEntry) -> Team | None:
        if not normalize_name(entry.name):
            raise UnknownName("a team has no name. Give it one.")
        if team := self._find_one_by_name(entry, entry.name):
            return team
        by_slug = self._find_by_slug(entry.name)
        former = {
            team.id: team
            for name in entry.previously
            if (team := self._find_by_previous_name(entry, name))
        }
        if not former:
            return by_slug
        candidates = former | (
            {by_slug.id: by_slug} if by_slug and self._is_unclaimed(by_slug) else {}
        )
        if len(candidates) > 1:
            raise UnknownName(
                f"{entry.name} is ambiguous: with its previously list, it matches "
                f"{join_names([team.name for team in candidates.values()], most=5)}. "
                "Keep only the name of the team that you mean."
            )
        (team,) = former.values()
        if team is not by_slug:
            self.renaming.add(entry)
        return team

    def _find_by_previous_name(self, entry: TeamEntry, name: str) -> Team | None:
        """Return the team that a name in an entry's `previously` list refers to, if any."""
        if team := self._find_one_by_name(entry, name):
            return team
        team = self._find_by_slug(name)
        return team if team and self._is_unclaimed(team) else None

    def _find_one_by_name(self, entry: TeamEntry, name: str) -> Team | None:
        found = self._find_all_by_name(name)
        if len(found) > 1:
            raise self._names.ambiguity(name, found)
        other = self._org.team_by_slug(normalize_name(name))
        if found and other and other is not found[0] and self._is_unclaimed(other):
            self._notes.add(
                "slug",
                f"{entry.place}: {name} was matched by team name, as peribolos does. "
                f"For the team with that slug, write {other.name}.",
            )
        return found[0] if found else None

    def _find_all_by_name(self, name: str) -> list[Team]:
        alike = self._by_name.get(normalize_name(name), [])
        return [team for team in alike if team.name.strip() == name] or alike

    def _find_by_slug(self, name: str) -> Team | None:
        # Without a scheme, k8s.io/admins is more likely a new team's name than an address.
        if not (name.startswith("@") or "://" in name) or not self._names.is_team_address(name):
            return self._org.team_by_slug(normalize_name(name))
        return self._names.team(name, "slug")

    def _is_unclaimed(self, team: Team) -> bool:
        """Return True if no entry in the file uses this team's current name."""
        return team.id not in self._named_ids
