"""schemathesis against the API's own description, on a network that has one of everything.

`UVAHA_FUZZ_EXAMPLES=200` gives each operation that many valid requests, and as many invalid.
"""

import os
from contextlib import suppress

import pytest
import schemathesis
from django.core import signals
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis.specs.openapi import checks

from web.accounts.users import add_user

SETTINGS = settings(
    max_examples=int(os.environ.get("UVAHA_FUZZ_EXAMPLES", 4)),
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
# By the first part of the path: the thing that its parameter names.
REAL = {
    "activations": "{alert}",
    "proposals": "{proposal}",
    "alarms": "{alarm}",
    "logbook": "{entry}",
    "microphone": "{keyed}",
    "cap": "{number}",
    "sources": "rivers",
    "sites": "works",
    "simulator": "smoke",
    "signals": "test",
    "messages": "lunch",
    "recordings": "talk",
    "schedules": "noon",
}
REAL_FIELDS = {"unit": "Mill", "regions": ["north"], "mode": "silent", "recording": "talk"}

schemathesis.serializer.alias("audio/basic", "application/octet-stream")


@pytest.fixture
def description(numbers):
    # As Django's own client does, since the test is one transaction.
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/v1/openapi.json", WSGIHandler())
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def fuzz(operation, mode, numbers, headers):
    def ask(case):
        with transaction.atomic():
            case.call_and_validate(headers=headers, checks=CHECKS)
            transaction.set_rollback(True)

    @seed(1)
    @given(operation.as_strategy(generation_mode=mode))
    @SETTINGS
    def attempt(case):
        ask(case)
        # Again with names that exist, or most would end at "not found".
        real = REAL.get(case.path.split("/")[3], "").format(**numbers)
        case.path_parameters = dict.fromkeys(case.path_parameters or (), real)
        for part in (case.query, case.body):
            if isinstance(part, dict):
                part.update({key: value for key, value in REAL_FIELDS.items() if key in part})
        ask(case)

    attempt()


def test_no_request_gets_an_error_of_ours_or_an_undescribed_answer(description, numbers, subtests):
    headers = {"Authorization": f"Bearer {add_user('admin', 'admin', actor='test').token}"}
    # This one's 503 is the answer that it is there to give.
    results = description.exclude(path="/api/v1/system-fault").get_all_operations()
    operations = [result.ok() for result in results]
    assert len(operations) > 60
    for operation in operations:
        takes_input = operation.body or any(operation.iter_parameters())
        for mode in list(schemathesis.GenerationMode)[: 2 if takes_input else 1]:
            with subtests.test(f"{operation.label}, {mode.value}"), suppress(Unsatisfiable):
                fuzz(operation, mode, numbers, headers)
