"""Explains a username that belongs to an app or an organization instead of a person."""


class NotAPerson(Exception):
    """The message says what the account is, and what to do instead."""


def explain_non_person(name: str, *, org_login: str = "", account_type: str = "") -> str:
    """Say why an account cannot be added. Empty if it may be a person's.

    `account_type` is GitHub's, where it was asked. An app's name and that of the organization
    itself are recognized without it.
    """
    name = name.strip().removeprefix("@")
    if account_type == "Bot" or name.lower().endswith("[bot]"):
        return (
            f"{name[:100]} is a GitHub App, which is installed and not added like a person. "
            "An owner chooses its repositories on GitHub, in the organization's settings."
        )
    if account_type == "Organization" or (name and name.lower() == org_login.lower()):
        return f"{name} is an organization, not a person. Enter its people's usernames instead."
    return ""
