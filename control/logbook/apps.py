from django.apps import AppConfig
from django.db.models.signals import post_migrate

from control.logbook import triggers


class LogbookConfig(AppConfig):
    name = "control.logbook"

    def ready(self) -> None:
        post_migrate.connect(triggers.install, sender=self)
