"""What every template may use."""

from datetime import date, datetime
from typing import Any

from django import template
from django.utils import timezone

from web.pages import sentences, words

register = template.Library()
register.simple_tag(words.t, name="t")
register.filter("sentence", sentences.sentence)
register.filter("number", words.number)
register.filter("share", words.share)


@register.filter
def moment(value: datetime | str | None, seconds: bool = False) -> str:
    """In the reader's time zone."""
    if not value:
        return "—"
    local = timezone.localtime(datetime.fromisoformat(value) if isinstance(value, str) else value)
    return f"{day(local)} {local:%H:%M}" + (f":{local:%S}" if seconds else "")


@register.filter
def day(value: date | str | None) -> str:
    if not value:
        return "—"
    value = date.fromisoformat(value) if isinstance(value, str) else value
    return value.strftime("%d.%m.%Y" if words.language() == "uk" else "%Y-%m-%d")


@register.inclusion_tag("pages/form.html", takes_context=True)
def form(context: Any, shown: Any) -> dict[str, Any]:
    return {"form": shown, "csrf_token": context["csrf_token"]}


@register.inclusion_tag("pages/button.html", takes_context=True)
def button(
    context: Any, do: str, label: str, which: object = "", ask: str = "", look: str = ""
) -> dict[str, Any]:
    """`ask` is a question to answer first."""
    given = {"do": do, "label": label, "which": which, "ask": ask, "look": look}
    return given | {"csrf_token": context["csrf_token"]}
