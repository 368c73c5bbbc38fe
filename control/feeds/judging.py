"""What the rules make of an alert. Nothing here writes, so a dry run takes the same path."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from control.feeds.alerts import Alert, Part, normal
from control.feeds.atlas import Atlas, Located
from control.feeds.models import Rule
from control.feeds.terms import RANKS, Action, Reason, highest

FIRMEST_FIRST = list(Action.values)


@dataclass(frozen=True)
class Verdict:
    action: str
    reason: str
    rule: Rule | None = None
    scenario: str = ""
    ranks: dict[int, int] = field(default_factory=dict)  # of severity, by unit
    lag_s: float | None = None


@dataclass(frozen=True)
class Earlier:
    """What was done about an incident before."""

    scenario: str
    action: str  # SOUND once it has sounded, or a person has answered
    sounded: bool
    ranks: dict[int, int]
    of_twin: bool = False
    fresh: bool = False  # a twin's, of just now: so it may answer this very rise


@dataclass(frozen=True)
class Past:
    """An incident as it stood before the message that is judged."""

    ranks: dict[int, int] = field(default_factory=dict)
    events: Sequence[str] = ()
    earlier: Sequence[Earlier] = ()

    def spares(self, plan: Verdict, unit: int, top: int, *, new_event: bool) -> bool:
        """Whether the unit has had this already. `top` is the highest rank that is now at it."""
        rank, before = plan.ranks[unit], self.ranks.get(unit)
        for each in self.earlier:
            if not (each.of_twin if before is None else each.fresh or rank <= before):
                continue
            had = each.ranks.get(unit, -1)
            alike = each.of_twin or each.scenario == plan.scenario
            if alike and had >= rank and milder(each.action, plan.action) == plan.action:
                return True
            if each.sounded and had > top and not new_event:  # it has only grown milder
                return True
        return False


def milder(*actions: str) -> str:
    return max(actions, key=FIRMEST_FIRST.index)


def takes_event(rule: Rule, events: Sequence[str]) -> bool:
    return not rule.events or not set(map(normal, rule.events)).isdisjoint(map(normal, events))


def takes(rule: Rule, part: Part) -> bool:
    wanted = (rule.severities, part.severity), (rule.certainties, part.certainty)
    urgent = part.urgency in rule.urgencies if rule.urgencies else part.urgency != "past"
    fits = all(value in values for values, value in wanted if values)
    return urgent and fits and takes_event(rule, part.events)


def restore_doubt(rule: Rule, told_at: datetime) -> Reason | None:
    """A restored database does not know what was done about an alert after its backup."""
    return Reason.RESTORED if rule.restored_at and told_at < rule.restored_at else None


def tempered(rule: Rule, lag_s: float, reason: str, doubt: str | None = None) -> tuple[str, str]:
    """The rule's action, made milder where it has to be, and the reason for it."""
    action = rule.action
    for applies, most, why in (
        (rule.paused, Action.PROPOSE, Reason.PAUSED),
        (bool(doubt), Action.PROPOSE, doubt or ""),
        (lag_s > rule.late_s, rule.when_late, Reason.LATE),
    ):
        if applies and milder(action, most) == most != Action.SOUND:
            action, reason = most, why
    return action, reason


@dataclass
class Hearing:
    """An alert, placed on the map, at the moment when it is judged."""

    alert: Alert
    atlas: Atlas
    received_at: datetime
    now: datetime
    located: list[Located] = field(init=False)

    def __post_init__(self) -> None:
        self.located = self.atlas.locate(self.alert)

    @property
    def warnings(self) -> list[Located]:
        """Its parts that warn, now or later."""
        return [e for e in self.located if not e.part.all_clear and e.part.holds_at(self.now)]

    @property
    def current(self) -> list[Located]:
        return [each for each in self.warnings if self.due_at(each) <= self.now]

    @property
    def severity(self) -> str:
        return highest(*(each.part.severity for each in self.current))

    def due_at(self, located: Located) -> datetime:
        return self.alert.due_at(located.part, self.received_at)

    def lag_s(self, parts: Sequence[Located]) -> float | None:
        return min(((self.now - self.due_at(e)).total_seconds() for e in parts), default=None)

    def wanted(self, rule: Rule) -> dict[int, int]:
        """The rank of severity at each unit where the rule takes it."""
        taken = [each for each in self.current if takes(rule, each.part)]
        taken.sort(key=lambda each: RANKS[each.part.severity])
        return {u: RANKS[e.part.severity] for e in taken for u in self.atlas.clip(e.units, rule)}

    @property
    def events(self) -> list[str]:
        return list(dict.fromkeys(event for each in self.warnings for event in each.part.events))

    def ranks(self) -> dict[int, int]:
        """The highest rank of severity at each unit."""
        ordered = sorted(self.current, key=lambda each: RANKS[each.part.severity])
        return {unit: RANKS[each.part.severity] for each in ordered for unit in each.units}

    def judge(self, rules: Sequence[Rule], past: Past) -> list[Verdict]:
        """Every rule that takes it acts, but no siren gets one scenario twice."""
        verdicts, given, tops = [], defaultdict[str, set[int]](set), self.ranks()
        plans = [plan for rule in rules for plan in self._plans(rule, past)]
        for plan, new_event in sorted(plans, key=lambda each: FIRMEST_FIRST.index(each[0].action)):
            ranks = {
                unit: rank
                for unit, rank in plan.ranks.items()
                if unit not in given[plan.scenario]
                and not past.spares(plan, unit, tops[unit], new_event=new_event)
            }
            given[plan.scenario].update(ranks)
            if ranks:
                verdicts.append(replace(plan, ranks={} if plan.action == Action.NONE else ranks))
        reason = Reason.WARNED if plans else self._obstacle(rules)
        return verdicts or [Verdict(Action.NONE, reason, lag_s=self.lag_s(self.current))]

    def _plans(self, rule: Rule, past: Past) -> Iterator[tuple[Verdict, bool]]:
        """Each with whether it is for an event that the incident did not have."""
        taken, wanted = [e for e in self.current if takes(rule, e.part)], self.wanted(rule)
        lag_s, sure = self.lag_s(taken) or 0, set().union(*(e.units - e.unsure for e in taken))
        new_event = bool(past.events) and not any(
            event in past.events for each in taken for event in each.part.events[:1]
        )
        risen = any(rank > past.ranks.get(unit, rank) for unit, rank in wanted.items())
        told_at = min(self.received_at, self.now - timedelta(seconds=lag_s))
        own_doubt = self.alert.doubt or restore_doubt(rule, told_at)
        for certain, doubt in ((True, own_doubt), (False, Reason.COARSE)):
            if ranks := {unit: rank for unit, rank in wanted.items() if (unit in sure) == certain}:
                action, why = tempered(
                    rule, lag_s, Reason.RISEN if risen else Reason.MATCHES, doubt
                )
                yield Verdict(action, why, rule, rule.scenario, ranks, lag_s), new_event

    def _obstacle(self, rules: Sequence[Rule]) -> Reason:
        if not self.current:
            return Reason.NOT_YET if self.warnings else Reason.EXPIRED
        if not (near := [each for each in self.current if each.units]):
            reasons = {each.why_empty for each in self.current}
            order = Reason.SWAPPED, Reason.NO_SIRENS, Reason.UNKNOWN_CODES, Reason.NO_AREA
            return next(reason for reason in order if reason in reasons)
        if any(takes(rule, each.part) for rule in rules for each in near):
            return Reason.OUTSIDE
        return Reason.PAST if all(e.part.urgency == "past" for e in near) else Reason.NO_RULE
