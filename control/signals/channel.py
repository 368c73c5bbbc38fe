"""The channel that the microphone and the player share, as the two signals that open it."""

from control.protocol import Priority, Talker
from control.signals.catalogue import Signal

# Wideband speech, and the whole range of hearing, at whose top watermarks lie.
RATES_HZ: dict[int, int] = {Talker.MICROPHONE: 16_000, Talker.PLAYER: 48_000}
MAX_TALK_S, MAX_PLAY_S = 300, 60

MICROPHONE = Signal(
    Talker.MICROPHONE, "microphone", "Microphone", "speech", Priority.MICROPHONE, MAX_TALK_S, ()
)
PLAYER = Signal(Talker.PLAYER, "player", "Player", "speech", Priority.PLAYER, MAX_PLAY_S, ())
TALKERS = {signal.name: signal for signal in (MICROPHONE, PLAYER)}
