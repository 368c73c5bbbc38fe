from django.apps import AppConfig

from control.fleet.signals import imported


def _follow_import(sender: object, **_: object) -> None:
    from control.voice.staging import follow_import

    follow_import()


class VoiceConfig(AppConfig):
    name = "control.voice"

    def ready(self) -> None:
        imported.connect(_follow_import)
