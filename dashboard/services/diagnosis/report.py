"""The results that `teamsui doctor` prints, and the redaction of secrets and names in them."""

import re
from collections import defaultdict
from enum import StrEnum
from functools import partial
from importlib.resources import files
from urllib.parse import unquote

from msgspec import Struct

from dashboard.org.model import Org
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


class CheckStatus(StrEnum):
    OK = "ok"
    LIMITED = "limited"  # Worth knowing, but not a failure.
    UNKNOWN = "unknown"  # Could not be checked, which is neither a pass nor a failure.
    PROBLEM = "PROBLEM"


class CheckResult(Struct, frozen=True):
    """The result of one of doctor's checks: its status, what was checked and what was found."""

    status: CheckStatus
    subject: str
    text: str


ok = partial(CheckResult, CheckStatus.OK)
limited = partial(CheckResult, CheckStatus.LIMITED)
unknown = partial(CheckResult, CheckStatus.UNKNOWN)
problem = partial(CheckResult, CheckStatus.PROBLEM)


class Redactor:
    """Removes the token and the proxy's password from doctor's report. Real names are kept."""

    def __init__(self, token: str, proxy: str) -> None:
        password = proxy.rpartition("@")[0].split("://", 1)[-1].partition(":")[2]
        self._secrets = list(filter(None, [token, password, unquote(password)]))

    def register_names(self, *names: str) -> None:
        """Remember names to hide in later messages. Does nothing unless the report is anonymous."""

    def format_name(self, kind: str, name: str) -> str:
        """Return a name as it is, or in an anonymous report a placeholder such as "[team 1]"."""
        return name

    def redact(self, message: object) -> str:
        """Return external text, such as an error message, with secrets redacted."""
        text = _CREDENTIALS_IN_ADDRESS.sub("", str(message))
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return text

    def register_org_names(self, org: Org) -> None:
        """Register every name in the organization for redaction."""
        self.register_names(org.login, org.name, *(repo.name for repo in org.repos.values()))
        self.register_names(*(role.name for role in org.custom_roles))
        self.register_names(*(role.name for role in org.org_roles))
        for team in org.teams.values():
            self.register_names(team.name, team.slug)
        for person in org.people.values():
            self.register_names(person.login, person.name)

    def format_role(self, role: Role | None) -> str:
        """Format a role's name, with the base role if it is a custom role."""
        if role is None or role.built_in:
            return role_name(role)
        return f"{self.format_name('custom role', role.name)} (extends {role.base})"


class AnonymousRedactor(Redactor):
    """Replaces each name with a stable numbered placeholder, such as "[team 1]"."""

    def __init__(self, token: str, proxy: str) -> None:
        super().__init__(token, proxy)
        self._names: set[str] = set()
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)

    def register_names(self, *names: str) -> None:
        self._names.update(name.lower() for name in names if name)

    def format_name(self, kind: str, name: str) -> str:
        self.register_names(name)
        numbers = self._numbers[kind]
        return f"[{kind} {numbers.setdefault(name.lower(), len(numbers) + 1)}]"

    def redact(self, message: object) -> str:
        text = _PIECE.sub(_redact_unless_allowed, super().redact(message))
        # What is left can still be a name that is made of plain words.
        present = [name for name in self._names if name in text.lower()]
        for name in sorted(present, key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", HIDDEN, text, flags=re.IGNORECASE)
        return text


def _redact_unless_allowed(piece: re.Match[str]) -> str:
    """Return a matched word if it is on the allowlist of harmless words, or else `HIDDEN`."""
    return piece[0] if piece["kept"] or piece[0].lower() in _PLAIN_WORDS else HIDDEN
