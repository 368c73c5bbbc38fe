"""Pins and a sound card that live in files, so that they outlast the process that drives them."""

import os
import time
from pathlib import Path


def wire_pins(folder):
    """gpiozero's mock pins. An output keeps its last level, as one may after a crash."""
    from gpiozero import Device
    from gpiozero.pins.mock import MockFactory, MockPin

    class FilePin(MockPin):
        def _get_state(self):
            if self._function == "input":
                (folder / f"{self.info.name}.read").touch()
                return not (folder / f"{self.info.name}.closed").exists()
            return self._state

        def _set_state(self, value):
            super()._set_state(value)
            with (folder / self.info.name).open("a") as log:
                log.write(f"{time.monotonic()} {int(value)}\n")

    Device.pin_factory = MockFactory(pin_class=FilePin)


def tapped_device(path):
    """miniaudio's null device, which draws samples in real time. They are kept in `path`.

    Those of a channel, which has a rate of its own, go to a file beside it that is named for that.
    """
    import miniaudio

    class Tapped(miniaudio.PlaybackDevice):
        def __init__(self, **options):
            super().__init__(**options | {"backends": [miniaudio.Backend.NULL]})

        def start(self, stream):
            rate_hz = self.sample_rate
            kept = path if rate_hz == 22_050 else path.with_suffix(f".{rate_hz}")

            def tap():
                count = yield b""
                while True:
                    sound = stream.send(count)
                    with kept.open("ab") as file:
                        file.write(sound)
                    count = yield sound

            tapped = tap()
            next(tapped)
            super().start(tapped)

    return Tapped


def install():
    """Called at the start of a unit's process, and of its guard's."""
    folder, wanted = Path(os.environ["STAND_IN_FOLDER"]), os.environ["STAND_INS"].split()
    if "pins" in wanted:
        wire_pins(folder)
    if "card" in wanted:
        import miniaudio

        miniaudio.PlaybackDevice = tapped_device(folder / "samples")
    if "1970" in wanted:
        started = time.monotonic()
        time.time = lambda: time.monotonic() - started
    if "disk" in wanted:
        fsync = os.fsync
        os.fsync = lambda file: time.sleep(600) if (folder / "disk-hangs").exists() else fsync(file)
