"""The API, called inside the test process."""

from django.test import Client

from web.accounts.models import User
from web.accounts.users import add_user


def client_for(role, *regions):
    token = add_user(role, role, regions=regions, actor="test").token
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {token}"})


def visitor(role, *regions, **options):
    name = "-".join((role, *regions))
    add_user(name, role, regions=regions, actor="test")
    client = Client(**options)
    client.force_login(User.objects.get(username=name))
    return client


def post(client, path, body=None, **headers):
    return client.post(f"/api/v1{path}", body, content_type="application/json", headers=headers)
