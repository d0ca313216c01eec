"""The form for uploading or pasting a file to import."""

from base64 import b64decode, b64encode
from urllib.parse import urlsplit

from django import forms
from django.conf import settings
from django.core.files.base import ContentFile
from django.http import QueryDict

from dashboard.exchange.problems import MAX_BYTES
from dashboard.github.hosts import is_loopback


def get_allowed_import_hosts() -> list[str]:
    """Return the hosts that URLs in an imported file may use. The demo also accepts github.com."""
    name = urlsplit(settings.GITHUB_HOST.web).hostname or ""
    return ["github.com", name] if is_loopback(name) else [name]


class ImportForm(forms.Form):
    file = forms.FileField(required=False, allow_empty_file=True)
    text = forms.CharField(required=False, strip=False)
    # The uploaded file in base64, when the progress page resubmits the form.
    carried = forms.CharField(required=False)

    def clean_carried(self) -> None:
        """Decode a file that was resubmitted as base64 text, and treat it as the upload."""
        if text := self.cleaned_data["carried"]:
            try:
                content = b64decode(text, validate=True)
            except ValueError:
                raise forms.ValidationError("The file was damaged. Choose it again.") from None
            name = self.data.get("carried_name") or "file"
            self.cleaned_data["file"] = ContentFile(content, name)

    def clean(self) -> None:
        data = self.cleaned_data
        if not self.errors and bool(data["file"]) == bool(data["text"].strip()):
            raise forms.ValidationError("Choose a file or paste its text, but not both.")

    def content(self) -> bytes:
        """Return the uploaded or pasted content.

        A file is read to one byte past the size limit, which is enough to reject it.
        """
        file = self.cleaned_data["file"]
        if file:
            file.seek(0)
        return bytes(file.read(MAX_BYTES + 1) if file else self.cleaned_data["text"].encode())

    def get_resubmit_data(self) -> QueryDict:
        """Return the form's data as text fields, so that the progress page can resubmit it."""
        fields, file = QueryDict(mutable=True), self.cleaned_data["file"]
        if file:
            fields["carried"] = b64encode(self.content()).decode()
            fields["carried_name"] = file.name
        else:
            fields["text"] = self.cleaned_data["text"]
        return fields
