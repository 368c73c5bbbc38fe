"""Holds what a unit senses of its own sound against what it was told to do."""

import math

from control.protocol import Fault

# The ramp, and a motor's run-up.
PROOF_WITHIN_S = 6
# Longer than any pause in a signal.
LONGEST_PAUSE_S = 40
RUN_DOWN_S, MOTOR_RUN_DOWN_S = 3, 45
# A door slam or a lorry's horn is over sooner than this.
UNORDERED_AFTER_S = 3
QUIET_S = 20


class Proof:
    def __init__(self, *, has_motor: bool) -> None:
        self.heard = False  # in this sounding
        self._unheard, self._loud = False, True
        self._run_down_s = MOTOR_RUN_DOWN_S if has_motor else RUN_DOWN_S
        self._due_at = math.inf
        self._quiet_from = -math.inf
        self._noisy_since = self._noisy_at = self._unordered_at = -math.inf

    def started(self, now: float, *, loud: bool = True) -> None:
        """A voice may be too soft for a sensor that is set for a siren, which is no fault."""
        self.heard, self._quiet_from, self._loud = False, math.inf, loud
        self._due_at = now + PROOF_WITHIN_S if loud else math.inf

    def stopped(self, now: float) -> None:
        self.heard, self._due_at, self._quiet_from = False, math.inf, now + self._run_down_s

    def sense(self, sound: bool, now: float) -> None:
        if not sound:
            self._unheard |= now >= self._due_at
        elif self._quiet_from == math.inf:
            self.heard, self._unheard = True, False
            self._due_at = now + LONGEST_PAUSE_S if self._loud else math.inf
        elif now >= self._quiet_from:
            if now - self._noisy_at > UNORDERED_AFTER_S:
                self._noisy_since = now
            self._noisy_at = now
            if now - self._noisy_since >= UNORDERED_AFTER_S:
                self._unordered_at = now

    def overdue(self, now: float) -> bool:
        return self._unheard and now >= self._due_at

    def faults(self, now: float) -> Fault:
        """UNHEARD stands until a later sounding is heard, since nothing else shows a repair."""
        unordered = now - self._unordered_at < QUIET_S
        return Fault(Fault.UNHEARD * self._unheard | Fault.UNORDERED * unordered)
