"""Redacts secrets from the doctor report, and names too when it is anonymous."""

import re
from collections import defaultdict
from importlib.resources import files
from urllib.parse import unquote

from dashboard.org.model import Org, Person, Repo
from dashboard.org.roles import Role, role_name

HIDDEN = "[…]"
# An error can contain names that teamsui never loaded, such as an enterprise or a secret team.
# So an anonymous report keeps only the words on this allowlist. Add new error wording to it.
_PLAIN_WORDS = frozenset((files(__package__) / "plain_words.txt").read_text("utf-8").split())
_KEPT = r"HTTP \d{3}\b|\d\d:\d\d UTC"
_PIECE = re.compile(
    rf"(?P<kept>{_KEPT})|https?://[^\s”]*[\w/]|`[^`]*`|\w(?:[\w.:/@'-]*\w)?|[^\x00-\x7f“”…\[\]]"
)
_CREDENTIALS_IN_ADDRESS = re.compile(r"(?<=://)[^/\s]*@")


class Redactor:
    """Formats names and messages for the report, keeping real names and redacting secrets."""

    def __init__(self, token: str, proxy: str) -> None:
        password = proxy.rpartition("@")[0].split("://", 1)[-1].partition(":")[2]
        self._secrets = list(filter(None, [token, password, unquote(password)]))

    def learn(self, *names: str) -> None:
        """Register names to redact from later messages. Does nothing unless anonymous."""

    def name(self, kind: str, name: str) -> str:
        """Return a name as the report should show it."""
        return name

    def quote(self, message: object) -> str:
        """Return external text, such as an error message, with secrets redacted."""
        text = _CREDENTIALS_IN_ADDRESS.sub("", str(message))
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return text

    def register_org_names(self, org: Org) -> None:
        """Register every name in the organization for redaction."""
        self.learn(org.login, org.name, *(repo.name for repo in org.repos.values()))
        self.learn(*(role.name for role in org.custom_roles))
        self.learn(*(role.name for role in org.org_roles))
        for team in org.teams.values():
            self.learn(team.name, team.slug)
        for person in org.people.values():
            self.learn(person.login, person.name)

    def pair(self, person: Person, repo: Repo) -> str:
        """Format a person and a repository, as in "ann on api"."""
        return f"{self.name('person', person.login)} on {self.name('repository', repo.name)}"

    def role(self, role: Role | None) -> str:
        """Format a role's name, with the base role if it is a custom role."""
        if role is None or role.built_in:
            return role_name(role)
        return f"{self.name('custom role', role.name)} (extends {role.base})"


class AnonymousRedactor(Redactor):
    """Replaces each name with a stable numbered placeholder, such as "[team 1]"."""

    def __init__(self, token: str, proxy: str) -> None:
        super().__init__(token, proxy)
        self._names: set[str] = set()
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)

    def learn(self, *names: str) -> None:
        self._names.update(name.lower() for name in names if name)

    def name(self, kind: str, name: str) -> str:
        self.learn(name)
        numbers = self._numbers[kind]
        return f"[{kind} {numbers.setdefault(name.lower(), len(numbers) + 1)}]"

    def quote(self, message: object) -> str:
        text = _PIECE.sub(_redact_unless_allowed, super().quote(message))
        # What is left can still be a name that is made of plain words.
        present = [name for name in self._names if name in text.lower()]
        for name in sorted(present, key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", HIDDEN, text, flags=re.IGNORECASE)
        return text


def _redact_unless_allowed(piece: re.Match[str]) -> str:
    return piece[0] if piece["kept"] or piece[0].lower() in _PLAIN_WORDS else HIDDEN
