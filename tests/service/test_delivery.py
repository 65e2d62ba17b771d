import email.policy
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from orbitsvc.config import SmtpConfig
from orbitsvc.errors import OrbitsvcError
from orbitsvc.output.report import Report
from orbitsvc.service import delivery
from tests import world

NAME = "../daily\rBcc: x@example.org =?utf-8?q?=0Ax?= @everyone"
REPORT = Report(NAME, world.EPOCH, f"{NAME}\n- trouble", ["trouble"], {".html": "<p>Tromsø".encode(), ".csv": b"a\n"})


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(delivery, "RETRY_DELAYS_S", (0.01, 0.01))


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response_only(server.statuses.pop(0))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies, server.url = [], f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Mailbox:
    def __init__(self):
        self.replies, self.envelopes = [], []

    async def handle_DATA(self, server, session, envelope):
        self.envelopes.append(envelope)
        return self.replies.pop(0)


@pytest.fixture
def mailbox():
    box = Mailbox()
    server = Controller(box, "127.0.0.1", world.free_port(), server_hostname="localhost", ready_timeout=60)
    box.smtp = SmtpConfig(host="127.0.0.1", port=server.port, sender="orbitsvc@example.org", security="none")
    server.start()
    yield box
    server.stop()


def test_a_webhook_is_retried_until_it_takes_the_report(webhook):
    webhook.statuses = [503, 429, 204]
    delivery.post(REPORT, webhook.url, threading.Event())
    assert [(body["report"], body["html"]) for body in webhook.bodies] == [(NAME, "<p>Tromsø")] * 3
    assert "@everyone" not in webhook.bodies[0]["text"]


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (404, 1), (302, 1)])
def test_retries_are_bounded_and_the_error_keeps_the_address_secret(webhook, status, tries):
    webhook.statuses = [status] * 9
    with pytest.raises(OrbitsvcError, match=rf"^the webhook at 127\.0\.0\.1 failed: status {status}$"):
        delivery.post(REPORT, webhook.url, threading.Event())
    assert len(webhook.bodies) == tries


def test_mail_is_retried_and_a_name_adds_no_header(mailbox):
    mailbox.replies = ["451 later", "250 OK"]
    delivery.mail(REPORT, mailbox.smtp, ["a@example.org"], threading.Event())
    assert [envelope.rcpt_tos for envelope in mailbox.envelopes] == [["a@example.org"]] * 2
    message = email.message_from_bytes(mailbox.envelopes[1].content, policy=email.policy.default)
    assert "Bcc" not in message
    assert message["Subject"].isprintable()
    assert [part.get_content() for part in message.iter_attachments()] == ["<p>Tromsø", "a\n"]


def test_a_final_refusal_of_mail_is_not_retried(mailbox):
    mailbox.replies = ["554 never"] * 3
    with pytest.raises(OrbitsvcError, match="never"):
        delivery.mail(REPORT, mailbox.smtp, ["a@example.org"], threading.Event())
    assert len(mailbox.envelopes) == 1


def test_mail_never_falls_back_to_plain_text(mailbox):
    with pytest.raises(OrbitsvcError, match="STARTTLS"):
        delivery.mail(REPORT, mailbox.smtp.model_copy(update={"security": "starttls"}), ["a@b.org"], threading.Event())
    assert mailbox.envelopes == []


def test_pruning_takes_only_this_report_s_old_files(tmp_path):
    old = delivery.save(REPORT, tmp_path / f"{delivery.stem(REPORT)}.html")
    assert old.parent == tmp_path
    kept = [tmp_path / "notes.html", tmp_path / "daily-20260101T000000Z.html"]
    for path in [*tmp_path.iterdir(), *kept]:
        path.touch()
        os.utime(path, (0, 0))
    kept.append(tmp_path / old.name.replace("2026", "2027"))
    kept[-1].touch()
    delivery.prune(tmp_path, NAME, 3600)
    assert set(tmp_path.iterdir()) == set(kept)
