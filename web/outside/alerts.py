"""The page of alerts from outside, with what was decided about each."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from control.feeds import endings, summary
from control.feeds.models import Source
from web.accounts.models import User
from web.console.entries import actor_name
from web.outside.words import ACTIONS, SEVERITIES, scenario_titles
from web.pages.forms import button, paged
from web.pages.frame import page
from web.pages.words import language, t


@page()
def alerts(request: HttpRequest, user: User) -> HttpResponse:
    def close(which: str) -> str:
        if not (which.isascii() and which.isdecimal()):
            raise Http404
        endings.close(int(which[:18]), actor=user.username)
        return t("Closed.")

    button(request, "close", close, user.may_edit_messages)
    far_too, titles = "all" in request.GET, scenario_titles()
    listed = paged(request, summary.incidents(user.scope(), far_too=far_too))
    shown = summary.of_incidents(list(listed["rows"]), language())
    for alert in shown:
        alert["severity"] = SEVERITIES.get(alert["severity"], "")
        for step in alert["decisions"]:
            step["what"], step["who"] = ACTIONS[step["action"]], actor_name(step["actor"])
            step["scenario"] = titles.get(step["scenario"], step["scenario"])
    context = {"alerts": shown, "far_too": far_too, "any_source": Source.objects.exists()}
    return render(request, "outside/alerts.html", listed | context)
