from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dashboard", "0004_requests_and_reasons"),
    ]

    operations = [
        migrations.AddField(
            model_name="change",
            name="broken_line_data",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="change",
            name="leaver_data",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="change",
            name="to_do",
            field=models.JSONField(default=list),
        ),
    ]
