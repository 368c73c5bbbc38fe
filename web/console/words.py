"""The names of a site's stages and inputs."""

from typing import Any

from control.voice.stages import Role, Stage
from web.pages.words import later

STAGES: dict[str, Any] = {
    Stage.QUIET: later("Quiet"),
    Stage.ANNOUNCEMENT: later("Detector announcement"),
    Stage.WAITING: later("Silent, not yet confirmed"),
    Stage.CONFIRMED: later("Confirmed alarm"),
    Stage.SWEEP: later("Confirmed, the signal alone"),
    Stage.SILENCED: later("Confirmed, but silenced"),
    Stage.FALSE_ALARM: later("False-alarm message"),
}
ROLES: dict[str, Any] = {
    Role.DETECTOR: later("detector"),
    Role.CALL_POINT: later("call point or emergency phone"),
    Role.EARTHQUAKE: later("earthquake warning"),
}
