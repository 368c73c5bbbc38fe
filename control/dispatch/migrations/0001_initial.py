import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Activation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.BigIntegerField(
                        help_text="Of its order, once issued", null=True, unique=True
                    ),
                ),
                ("signal", models.CharField(max_length=64)),
                ("signal_code", models.PositiveIntegerField()),
                (
                    "message_id",
                    models.PositiveBigIntegerField(default=0, help_text="Its short id; 0 for none"),
                ),
                ("mode", models.CharField(max_length=8)),
                ("priority", models.PositiveSmallIntegerField()),
                ("seconds", models.PositiveIntegerField()),
                ("actor", models.CharField(max_length=200)),
                ("started_at", models.DateTimeField()),
                ("ends_at", models.DateTimeField(db_index=True)),
                (
                    "stopped_at",
                    models.DateTimeField(
                        help_text="When it was stopped on all its units", null=True
                    ),
                ),
                (
                    "revision",
                    models.PositiveIntegerField(
                        default=0, help_text="Grows when it is stopped on any"
                    ),
                ),
                ("idempotency_key", models.CharField(max_length=200, null=True)),
                ("request_digest", models.CharField(max_length=64)),
                ("regions", models.ManyToManyField(related_name="activations", to="fleet.region")),
            ],
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("sent", "Sent"),
                            ("received", "Received"),
                            ("sounded", "Sounded"),
                            ("failed", "Failed"),
                            ("unknown", "Unknown"),
                        ],
                        default="unknown",
                        max_length=8,
                    ),
                ),
                ("sent_at", models.DateTimeField(null=True)),
                (
                    "answered_at",
                    models.DateTimeField(help_text="When it reached its state", null=True),
                ),
                (
                    "sensed",
                    models.BooleanField(
                        default=False, help_text="The sound was heard, not only driven"
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("output-failed", "The output failed"),
                            ("cannot-render", "It cannot render this signal"),
                            ("too-late", "The order came after its end"),
                            ("unheard", "Driven, but no sound was sensed"),
                            ("revoked", "The unit is revoked"),
                        ],
                        help_text="Of a failure",
                        max_length=32,
                    ),
                ),
                ("stopped", models.BooleanField(default=False)),
                ("stop_confirmed", models.BooleanField(default=False)),
                (
                    "activation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="dispatch.activation",
                    ),
                ),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="fleet.unit",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="activation",
            constraint=models.UniqueConstraint(
                fields=("actor", "idempotency_key"), name="one_per_request"
            ),
        ),
        migrations.AddConstraint(
            model_name="delivery",
            constraint=models.UniqueConstraint(fields=("activation", "unit"), name="one_delivery"),
        ),
    ]
