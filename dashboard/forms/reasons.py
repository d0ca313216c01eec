"""Why a change is made or asked for, in the person's own words."""

from typing import Any

from django import forms

LONGEST_REASON = 500


class ReasonField(forms.CharField):
    def __init__(self) -> None:
        too_long = f"That is over {LONGEST_REASON} characters. Say it more briefly."
        super().__init__(
            required=False, max_length=LONGEST_REASON, error_messages={"max_length": too_long}
        )

    def to_python(self, value: Any) -> str:
        """One line, with nothing in it that could reorder or hide the text around it."""
        text = super().to_python(value) or ""
        shown = (c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
        return " ".join("".join(shown).split())


class ReasonForm(forms.Form):
    reason = ReasonField()
