"""The field where a user gives the reason for a change or a request."""

from typing import Any

from django import forms

MAX_REASON_LENGTH = 500


class ReasonField(forms.CharField):
    def __init__(self) -> None:
        too_long = f"That is over {MAX_REASON_LENGTH} characters. Shorten the reason."
        super().__init__(
            required=False, max_length=MAX_REASON_LENGTH, error_messages={"max_length": too_long}
        )

    def to_python(self, value: Any) -> str:
        """Collapse the text to one line, without characters that could reorder or hide text."""
        text = super().to_python(value) or ""
        shown = (c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
        return " ".join("".join(shown).split())


class ReasonForm(forms.Form):
    reason = ReasonField()
