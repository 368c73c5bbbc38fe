from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from web.api.routes import api
from web.console import views

urlpatterns = [
    path("", views.console, name="console"),
    path("events", views.events, name="events"),
    path("sign-in", LoginView.as_view(template_name="console/sign_in.html"), name="sign-in"),
    path("sign-out", LogoutView.as_view(), name="sign-out"),
    path("healthz", views.healthz),
    path("api/v1/", api.urls),
]
