import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dashboard", "0002_doubt_and_renames"),
    ]

    operations = [
        migrations.AddField(
            model_name="snapshot",
            name="fill_problem",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="snapshot",
            name="fill_progress",
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="snapshot",
            name="fillable_at",
            field=models.DateTimeField(default=django.utils.timezone.now),
        ),
        migrations.AddField(
            model_name="snapshot",
            name="filling_until",
            field=models.DateTimeField(null=True),
        ),
        migrations.CreateModel(
            name="SavedReply",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField()),
                ("digest", models.CharField(max_length=64)),
                ("packed", models.BinaryField()),
                (
                    "snapshot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="saved_replies",
                        to="dashboard.snapshot",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("snapshot", "digest"), name="one_reply")
                ],
            },
        ),
    ]
