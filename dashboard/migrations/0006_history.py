import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dashboard", "0005_what_is_left_to_do"),
    ]

    operations = [
        migrations.CreateModel(
            name="History",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("host", models.CharField(max_length=255)),
                ("org_id", models.BigIntegerField()),
                ("org_login", models.CharField(max_length=255)),
                ("on", models.BooleanField(default=True)),
                ("turned_off_at", models.DateTimeField(null=True)),
                ("format", models.PositiveSmallIntegerField(default=1)),
                ("head", models.BinaryField(null=True)),
                ("revision", models.PositiveIntegerField(default=0)),
                ("entries_version", models.PositiveIntegerField(default=0)),
                ("listed_rows", models.JSONField(default=list)),
                ("next_try_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("problem", models.TextField(blank=True)),
                (
                    "keeper",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="histories",
                        to="dashboard.account",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="HistoryVisit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="dashboard.account",
                    ),
                ),
                (
                    "history",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="visits",
                        to="dashboard.history",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("last_began_at", models.DateTimeField()),
                ("last_at", models.DateTimeField()),
                ("reader", models.CharField(max_length=255)),
                ("scopes", models.TextField()),
                ("missing", models.TextField(blank=True)),
                ("detailed", models.BooleanField()),
                ("owners", models.PositiveIntegerField()),
                ("admins", models.PositiveIntegerField()),
                ("outsiders", models.PositiveIntegerField()),
                ("patch", models.BinaryField(null=True)),
                ("entries", models.BinaryField(null=True)),
                ("awaits_authors", models.BooleanField(default=False)),
                (
                    "history",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="readings",
                        to="dashboard.history",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddConstraint(
            model_name="history",
            constraint=models.UniqueConstraint(fields=("host", "org_id"), name="one_history"),
        ),
        migrations.AddConstraint(
            model_name="historyvisit",
            constraint=models.UniqueConstraint(fields=("history", "account"), name="one_visit"),
        ),
    ]
