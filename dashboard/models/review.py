"""The kinds of finding that each person has hidden."""

from django.db import models

from dashboard.models.accounts import Account


class HiddenFindings(models.Model):
    """A kind of finding that one person does not want to see in one organization."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="hidden_findings")
    org_id = models.BigIntegerField()
    kind = models.CharField(max_length=50)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["account", "org_id", "kind"], name="hidden_once")
        ]

    def __str__(self) -> str:
        return self.kind
