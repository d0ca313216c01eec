import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dashboard", "0003_details_on_demand"),
    ]

    operations = [
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.TextField()),
                ("path", models.TextField()),
                ("delivered", models.JSONField(default=list)),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("next_try_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.AddField(
            model_name="change",
            name="reason",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="changerow",
            name="lasts",
            field=models.DurationField(null=True),
        ),
        migrations.AddField(
            model_name="expiry",
            name="noticed_overdue",
            field=models.BooleanField(default=False),
        ),
        migrations.CreateModel(
            name="AccessRequest",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("org_id", models.BigIntegerField()),
                ("org_login", models.CharField(max_length=255)),
                ("team_id", models.BigIntegerField()),
                ("team_name", models.TextField()),
                ("repo_id", models.BigIntegerField(null=True)),
                ("repo_name", models.TextField(blank=True)),
                ("role_name", models.TextField(blank=True)),
                ("role_base", models.TextField(blank=True)),
                ("lasts", models.DurationField(null=True)),
                ("until", models.DateTimeField(null=True)),
                ("more_time", models.BooleanField(default=False)),
                ("reason", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Waiting"),
                            ("approved", "Approved"),
                            ("granted", "Granted"),
                            ("denied", "Denied"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                            ("closed", "Closed"),
                        ],
                        default="open",
                        max_length=20,
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                ("note", models.TextField(blank=True)),
                ("outcome", models.TextField(blank=True)),
                ("ends_at", models.DateTimeField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="access_requests",
                        to="dashboard.account",
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="dashboard.account",
                    ),
                ),
                (
                    "ignored_by",
                    models.ManyToManyField(related_name="ignored_requests", to="dashboard.account"),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.AddField(
            model_name="changerow",
            name="request",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="rows",
                to="dashboard.accessrequest",
            ),
        ),
        migrations.AddIndex(
            model_name="accessrequest",
            index=models.Index(fields=["org_id", "state"], name="open_requests"),
        ),
    ]
