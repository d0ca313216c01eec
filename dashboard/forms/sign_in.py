"""Forms for entering a personal access token and an organization name."""

from django import forms


class TokenForm(forms.Form):
    token = forms.RegexField(
        # Tokens differ in length and prefix, but never contain characters unsafe in a header.
        r"\A[!-~]+\Z",
        strip=True,
        max_length=4096,
        error_messages={
            "required": "Paste a personal access token.",
            "invalid": "A token has no spaces or accented letters. Copy it from GitHub again.",
            "max_length": "That is too long to be a token. Copy it from GitHub again.",
        },
    )


class OrganizationForm(forms.Form):
    org = forms.RegexField(
        r"\A[A-Za-z0-9][\w.-]{0,99}\Z",
        strip=True,
        error_messages={
            "required": "Type the organization's name.",
            "invalid": "Type the name as it appears in the organization's address on GitHub.",
        },
    )
