"""What rules have proposed, and the dispatcher's answer."""

from datetime import datetime, timedelta

from django.db import OperationalError, transaction
from django.db.models import QuerySet

from control.dispatch.activations import Conflict, NotStored, UnknownActivation
from control.dispatch.scope import EVERYWHERE, Scope
from control.feeds.decisions import decide, decline, withdraw
from control.feeds.endings import warned_by_people
from control.feeds.judging import Verdict
from control.feeds.models import Decision
from control.feeds.terms import Action, Reason

# An all-clear that nobody has sounded by then would only puzzle people.
ALL_CLEAR_KEEPS = timedelta(minutes=30)


def open_proposals() -> QuerySet[Decision]:
    found = Decision.objects.filter(waiting=True)
    return found.select_related("rule", "incident__source").order_by("pk")


def answer(proposal_id: int, *, sound: bool, actor: str, scope: Scope = EVERYWHERE) -> Decision:
    """For the scope's units. The rest of it stays open, for their own dispatchers."""
    try:
        with transaction.atomic():
            proposal, units = _find(proposal_id, scope)
            ranks = {unit: rank for unit, rank in proposal.ranks if unit in units}
            withdraw(proposal, units, actor)
            # A source's new alert would have withdrawn it, but a person's does not.
            if sound and proposal.all_clear and units & warned_by_people(proposal.at):
                raise Conflict("A warning has been given there since. Dismiss this all-clear.")
            plan = (Action.SOUND, Reason.ACCEPTED) if sound else (Action.NONE, Reason.DISMISSED)
            verdict = Verdict(*plan, proposal.rule, proposal.scenario, ranks)
            return decide(proposal.incident, verdict, all_clear=proposal.all_clear, person=actor)
    except OperationalError as error:
        raise NotStored(f"Nothing will sound: the database failed ({error}).") from error


def lapse_all_clears(now: datetime) -> None:
    old = open_proposals().filter(all_clear=True, at__lt=now - ALL_CLEAR_KEEPS)
    if old.exists():
        with transaction.atomic():
            for proposal in old:
                withdraw(proposal, proposal.units, "timer")
                decline(proposal.incident, Reason.WITHDRAWN)


def _find(proposal_id: int, scope: Scope) -> tuple[Decision, set[int]]:
    proposals = Decision.objects.filter(pk=proposal_id, action=Action.PROPOSE)
    own = set(scope.units().values_list("pk", flat=True))
    if not (proposal := proposals.first()):
        raise UnknownActivation(f"There is no proposal {proposal_id}.")
    if not (units := proposal.units & own):
        raise Conflict(f"Proposal {proposal_id} has been answered or withdrawn for your sirens.")
    return proposal, units
