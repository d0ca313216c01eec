import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dashboard", "0006_history"),
    ]

    operations = [
        migrations.CreateModel(
            name="HistoryAction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("host", models.CharField(max_length=255)),
                ("org_id", models.BigIntegerField(db_index=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("on", "turned history on"),
                            ("off", "turned history off"),
                            ("took_over", "took over the daily checkpoint"),
                            ("erased", "erased the history"),
                        ],
                        max_length=20,
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("actor_id", models.BigIntegerField()),
                ("actor_login", models.CharField(max_length=255)),
                ("erased_count", models.PositiveIntegerField(default=0)),
                ("erased_from", models.DateTimeField(null=True)),
                ("erased_to", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="history",
            name="audit_refusals",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="historyvisit",
            name="seen_keys",
            field=models.JSONField(default=list),
        ),
    ]
