from urllib.parse import urlsplit

from django import forms
from django.conf import settings

from dashboard.exchange.problems import MOST_BYTES
from dashboard.github.hosts import is_loopback


def own_hosts() -> list[str]:
    """The sites that an address in a file may be on. The demo stands in for GitHub.com."""
    name = urlsplit(settings.GITHUB_HOST.web).hostname or ""
    return ["github.com", name] if is_loopback(name) else [name]


class ImportForm(forms.Form):
    file = forms.FileField(required=False, allow_empty_file=True)
    text = forms.CharField(required=False, strip=False)

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["file"]) == bool(
            self.cleaned_data["text"].strip()
        ):
            raise forms.ValidationError("Choose a file or paste its text, one or the other.")

    def content(self) -> bytes:
        """One byte more than the limit is enough to refuse it."""
        file = self.cleaned_data["file"]
        return bytes(file.read(MOST_BYTES + 1) if file else self.cleaned_data["text"].encode())
