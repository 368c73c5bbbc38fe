"""Stand-ins for sources of alerts, on loopback, built from the descriptions of their APIs."""

import base64
import json
import threading
from datetime import UTC, datetime
from email.utils import format_datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

TOKEN = "secret-token"
MUTE = "an open connection that says nothing"


class Server:
    """`pages` has, by path, a body or (status, headers, body). `next` is answered before those."""

    def __init__(self, clock=lambda: datetime.now(UTC)):
        self.clock, self.pages, self.next, self.requests = clock, {}, [], []
        self._closing, server = threading.Event(), self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
                self.at = server.clock()
                server.requests.append(self)
                reply = server.next.pop(0) if server.next else server.reply(self)
                if reply is MUTE:
                    server._closing.wait(30)
                    return
                status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
                if not isinstance(body, str | bytes):
                    body = json.dumps(body, ensure_ascii=False)
                body = body.encode() if isinstance(body, str) else body
                self.send_response_only(status)
                date = format_datetime(server.clock(), usegmt=True)
                for name, value in ({"Date": date, "Content-Length": len(body)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_POST = do_PATCH = answer

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._http.handle_error = lambda *_: None  # a client that has had enough hangs up
        self.host = f"127.0.0.1:{self._http.server_port}"
        self.url = f"http://{self.host}"
        threading.Thread(target=self._http.serve_forever, args=[0.02], daemon=True).start()

    def reply(self, request):
        return self.pages.get(request.path, (404, {}, ""))

    def paths(self):
        return [request.path for request in self.requests]

    def close(self):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()


@cache
def signing_key(owner="the API"):
    return rsa.generate_private_key(65537, 2048)


def stamp(moment):
    return moment.isoformat().replace("+00:00", "Z")


class UkraineServer(Server):
    """Both APIs. `tree` is {id: (name, parent's id)}, and `active` {(id, type): {level: since}}."""

    TYPES = "State", "District", "Community"

    def __init__(self, tree, clock=lambda: datetime.now(UTC)):
        super().__init__(clock)
        self.tree, self.active, self.began, self.webhook_url = tree, {}, {}, None
        self.changed_at = clock()

    def declare(self, uid, *levels, kind="AIR", at=None):
        """Sets an alert's levels, of which None is no level, and returns its webhook."""
        at = self.changed_at = at or self.clock()
        before = self.active.get((uid, kind), {})
        if not before:
            self.began[uid, kind] = at
        self.active = self.active | {(uid, kind): {e: before.get(e, at) for e in levels or [None]}}
        return self._hook(uid, kind, "DEACTIVATE" if before.keys() - levels else "Activate", at)

    def lift(self, uid, kind="AIR"):
        self.active = {key: levels for key, levels in self.active.items() if key != (uid, kind)}
        self.changed_at = self.clock()
        return self._hook(uid, kind, "DEACTIVATE", self.clock())

    def signed(self, hook, key=None, at=None):
        """The body and the headers of a webhook."""
        body, at = json.dumps(hook).encode(), str(int((at or self.clock()).timestamp()))
        signed = f"{at}.".encode() + body
        signature = (key or signing_key()).sign(signed, padding.PKCS1v15(), hashes.SHA256())
        return body, {
            "X-Webhook-Signature": base64.b64encode(signature).decode(),
            "X-Webhook-Timestamp": at,
            "X-Webhook-Signature-Alg": "rsa-sha256",
            "X-Webhook-Key-Id": "1",
        }

    def reply(self, request):
        if request.path == "/webhook-public.pem":
            form = serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
            return signing_key().public_key().public_bytes(*form)
        first = request.path.startswith("/api/v3/")
        if request.headers["Authorization"] != (TOKEN if first else f"Bearer {TOKEN}"):
            return 401, {}, {"message": "bad token"}
        match request.path:
            case "/api/v3/regions":
                return {"states": self._regions(None)}
            case "/api/v3/alerts":
                return self._alerts(self.active)
            case "/api/v3/webhook" if (request.command == "POST") == (self.webhook_url is None):
                self.webhook_url = json.loads(request.body)["webHookUrl"]
                return ""
            case "/v1/alerts/active.json":
                return self._active_json(request)
        return 400, {}, ""

    def lineage(self, uid):
        return [*self.lineage(self.tree.get(uid, ("", None))[1]), uid] if uid else []

    def _name(self, uid):
        return self.tree.get(uid, ["Невідома громада"])[0]

    def _region(self, uid):
        kind = self.TYPES[len(self.lineage(uid)) - 1]
        return {"regionId": str(uid), "regionName": self._name(uid), "regionType": kind}

    def _regions(self, parent):
        own = [uid for uid, (_, above) in self.tree.items() if above == parent]
        return [self._region(uid) | {"regionChildIds": self._regions(uid)} for uid in own]

    def _levels(self, levels):
        return [{"alertLevel": k, "createdAt": stamp(at)} for k, at in levels.items() if k]

    def _hook(self, uid, kind, status, at):
        hook = {"status": status, "regionId": uid, "alarmType": kind, "createdAt": stamp(at)}
        return hook | {"activeAlertLevels": self._levels(self.active.get((uid, kind), {}))}

    def _alerts(self, active):
        def alert(uid, kind):
            return {
                "regionId": str(uid),
                "type": kind,
                "lastUpdate": stamp(max(active[uid, kind].values())),
                "activeAlertLevels": self._levels(active[uid, kind]),
            }

        return [
            self._region(uid)
            | {"activeAlerts": [alert(*key) for key in active if key[0] in self.lineage(uid)]}
            for uid in dict.fromkeys(uid for uid, _ in active)
        ]

    def _active_json(self, request):
        modified = format_datetime(self.changed_at, usegmt=True)
        if request.headers["If-Modified-Since"] == modified:
            return 304, {}, ""
        alerts = [
            {
                "location_uid": str(uid),
                "location_title": self._name(uid),
                "location_oblast": self._name(self.lineage(uid)[0]),
                "location_raion": self._name(self.lineage(uid)[1])
                if self.lineage(uid)[2:]
                else None,
                "alert_type": {"AIR": "air_raid", "ARTILLERY": "artillery_shelling"}[kind],
                "threats": [
                    {"level": k.lower(), "started_at": stamp(t)} for k, t in levels.items() if k
                ],
                "started_at": stamp(self.began[uid, kind]),
                "finished_at": None,
            }
            for (uid, kind), levels in self.active.items()
        ]
        meta = {"last_updated_at": f"{self.changed_at:%Y/%m/%d %H:%M:%S} +0000"}
        return 200, {"Last-Modified": modified}, {"alerts": alerts, "meta": meta}
