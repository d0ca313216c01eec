"""Explains a username that belongs to an app or an organization instead of a person."""


class NotAPerson(Exception):
    """Raised for an app's or an organization's username. The message says what to do instead."""


def explain_non_person(name: str, *, org_login: str = "", account_type: str = "") -> str:
    """Return why an account cannot be added, or "" if it may belong to a person.

    `account_type` is the type from GitHub, if it was looked up. An app's name and the
    organization's own name are recognized without it.
    """
    name = name.strip().removeprefix("@")
    if account_type == "Bot" or name.lower().endswith("[bot]"):
        return (
            f"{name[:100]} is a GitHub App, so you cannot add it like a person. "
            "An owner chooses its repositories on GitHub, in the organization's settings."
        )
    if account_type == "Organization" or (name and name.lower() == org_login.lower()):
        return f"{name} is an organization, not a person. Enter its members' usernames instead."
    return ""
