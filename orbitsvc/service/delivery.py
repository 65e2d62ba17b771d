"""Getting a report to its readers: a folder, a webhook and mail."""

import hashlib
import os
import re
import smtplib
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import closing
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from orbitsvc import __version__
from orbitsvc.config import SmtpConfig
from orbitsvc.errors import OrbitsvcError
from orbitsvc.files import printable, replacing
from orbitsvc.output.report import Report

RETRY_DELAYS_S = (2.0, 10.0)
MAX_ATTACHED_BYTES = 5 * 2**20
MEDIA_TYPES = {".html": "text/html", ".csv": "text/csv", ".ics": "text/calendar"}
_TIMEOUT_S = 20


def slug(name: str) -> str:
    """A name that is safe in a file name or a URL; a digest keeps apart names that lose their differences."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:60]
    return name if plain == name else f"{plain or 'report'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def stem(report: Report) -> str:
    return f"{slug(report.name)}-{report.made:%Y%m%dT%H%M%SZ}"


def saved_files(folder: Path, name: str) -> list[Path]:
    """The files that reports of this name have left in a folder, newest first, and no others."""
    own = re.compile(re.escape(slug(name)) + r"-\d{8}T\d{6}Z(-[a-z-]+)?\.(html|csv|ics)")
    return sorted((path for path in folder.glob("*") if own.fullmatch(path.name)), reverse=True)


def save(report: Report, page: Path) -> Path:
    """The page comes last, so that whoever sees it finds its companions too."""
    page.parent.mkdir(parents=True, exist_ok=True)
    for ending, content in sorted(report.files.items(), key=lambda item: item[0] == ".html"):
        with replacing(page if ending == ".html" else page.with_name(page.stem + ending)) as file:
            file.write(content)
    return page


def prune(folder: Path, name: str, keep_s: float) -> None:
    for path in saved_files(folder, name):
        if path.stat().st_mtime < time.time() - keep_s:
            path.unlink(missing_ok=True)


class _Final(Exception):
    """A refusal that another try would not change."""


def _retry(send: Callable[[], None], what: str, stop: threading.Event) -> None:
    for delay_s in (*RETRY_DELAYS_S, None):
        try:
            return send()
        except (_Final, OSError, httpx.HTTPError) as error:
            if isinstance(error, _Final) or delay_s is None or stop.wait(delay_s):
                raise OrbitsvcError(printable(f"{what} failed: {str(error) or type(error).__name__}")) from None
    return None


def post(report: Report, url: str, stop: threading.Event) -> None:
    """`text` is what chat services show. Errors name only the host, since such an address is a secret."""
    body = {
        "report": report.name,
        "made": f"{report.made:%Y-%m-%dT%H:%M:%SZ}",
        "text": re.sub(r"([<@])", "\\1\u200b", report.summary),  # so that a name can't mention or link
        "attention": report.attention,
        "html": report.files[".html"].decode(),
    }
    headers = {"User-Agent": f"orbitsvc/{__version__}", "Idempotency-Key": stem(report)}

    def send() -> None:
        with httpx.stream("POST", url, json=body, headers=headers, timeout=_TIMEOUT_S) as reply:
            if not reply.is_success:
                passing = reply.is_server_error or reply.status_code in (408, 429)
                raise (OSError if passing else _Final)(f"status {reply.status_code}")

    _retry(send, f"the webhook at {urlsplit(url).hostname}", stop)


def _message(report: Report, sender: str, recipients: list[str]) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(recipients)
    message["Subject"] = printable(report.summary.partition("\n")[0]).replace("=?", "= ?")  # else decoded as a header
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain="orbitsvc.invalid")
    large = [stem(report) + ending for ending, content in report.files.items() if len(content) > MAX_ATTACHED_BYTES]
    message.set_content(report.summary + "".join(f"\n{name} is too large to attach." for name in large))
    for ending, content in report.files.items():
        if (name := stem(report) + ending) not in large:
            subtype = MEDIA_TYPES[Path(name).suffix].removeprefix("text/")
            message.add_attachment(content, "text", subtype, filename=name, params={"charset": "utf-8"})
    return message


def mail(report: Report, smtp: SmtpConfig, recipients: list[str], stop: threading.Event) -> None:
    message, password = _message(report, smtp.sender, recipients), os.environ.get("ORBITSVC_SMTP_PASSWORD")
    if smtp.username and not password:
        raise OrbitsvcError("mail needs the password in ORBITSVC_SMTP_PASSWORD")

    def connect() -> smtplib.SMTP:
        if smtp.security == "tls":
            return smtplib.SMTP_SSL(
                smtp.host, smtp.port, "localhost", timeout=_TIMEOUT_S, context=ssl.create_default_context()
            )
        return smtplib.SMTP(smtp.host, smtp.port, "localhost", _TIMEOUT_S)

    def send() -> None:
        try:
            with closing(connect()) as server:
                if smtp.security == "starttls":
                    server.starttls(context=ssl.create_default_context())
                if smtp.username and password:
                    server.login(smtp.username, password)
                if refused := server.send_message(message):
                    raise _Final(f"it refused {', '.join(refused)}")
        except smtplib.SMTPException as error:
            if isinstance(error, smtplib.SMTPNotSupportedError) or getattr(error, "smtp_code", 0) >= 500:
                raise _Final(error) from None
            raise

    _retry(send, f"mail through {smtp.host}", stop)
