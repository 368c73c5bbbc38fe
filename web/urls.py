from django.contrib.auth.views import LogoutView
from django.urls import include, path, re_path
from django.views.i18n import set_language

from web.accounts import doors
from web.accounts import views as accounts
from web.api.routes import api
from web.console import instructions, library, logbook, recordings, schedules, sites, views
from web.network import gateways, regions, sirens, unit
from web.outside import alerts, geocodes, rules, sources
from web.pages import frame, status

handler403, handler404 = frame.forbidden, frame.not_found

urlpatterns = [
    path("healthz", views.healthz),
    path("api/v1/", api.urls),
    # Every page
    path("status", status.status),
    path("words/<slug:code>.js", frame.words, name="words"),
    path("language", set_language, name="set_language"),
    # Accounts
    path("start", doors.start, name="start"),
    path("setup", doors.setup, name="setup"),
    path("sign-in", doors.sign_in, name="sign-in"),
    path("sign-out", LogoutView.as_view(), name="sign-out"),
    path("account", accounts.account, name="account"),
    path("account/codes", accounts.authenticator, name="authenticator"),
    path("users", accounts.users, name="users"),
    path("users/<int:number>", accounts.user, name="user"),
    # Dispatching
    path("", views.console, name="console"),
    path("events", views.events, name="events"),
    re_path(r"^backdrops/(?P<name>[0-9a-f]{16})$", views.backdrop),
    path("scenarios", library.scenarios, name="scenarios"),
    path("scenarios/<slug:name>", library.scenario, name="scenario"),
    path("messages", library.messages, name="messages"),
    path("recordings", recordings.recordings, name="recordings"),
    path("sites", sites.sites, name="sites"),
    path("sites/<int:number>", sites.site, name="site"),
    path("schedules", schedules.schedules, name="schedules"),
    path("logbook", logbook.logbook, name="logbook"),
    path("logbook/<int:number>", logbook.entry, name="entry"),
    path("instructions", instructions.instructions, name="instructions"),
    # Alerts from outside
    path("alerts", alerts.alerts, name="alerts"),
    path("sources", sources.sources, name="sources"),
    path("sources/<slug:name>", sources.source, name="source"),
    path("rules", rules.rules, name="rules"),
    path("rules/<slug:name>", rules.rule, name="rule"),
    path("geocodes", geocodes.geocodes, name="geocodes"),
    # The network
    path("repairs", sirens.repairs, name="repairs"),
    path("sirens", sirens.sirens, name="sirens"),
    path("sirens/<int:number>", unit.siren, name="siren"),
    path("gateways", gateways.gateways, name="gateways"),
    path("gateways/<slug:eui>", gateways.gateway, name="gateway"),
    path("regions", regions.regions, name="regions"),
    path("", include("web.planner.urls")),
]
