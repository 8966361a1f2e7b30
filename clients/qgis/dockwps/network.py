"""HTTP through QGIS's network and authentication managers. Files are streamed in both directions."""

from __future__ import annotations

import io
import json
import time
from typing import Any, BinaryIO

from qgis.core import QgsApplication, QgsFeedback, QgsNetworkAccessManager
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QIODevice, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from .errors import Cancelled, RequestError
from .servers import Server

LARGEST_DOCUMENT = 64 * 2**20
BUFFER_BYTES = 4 * 2**20
Attribute = QNetworkRequest.Attribute


def spin(loop: QEventLoop) -> None:
    """Waits with events flowing, but takes no clicks, which could start the same work again."""
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)  # type: ignore[arg-type]


def origin_of(url: QUrl) -> tuple[str, str, int]:
    return url.scheme(), url.host(), url.port(443 if url.scheme() == "https" else 80)


class Request:
    """It starts at once, so that several can be under way. The answer goes to `target`, or else stays in memory."""

    def __init__(
        self,
        server: Server,
        url: str,
        method: str = "GET",
        headers: dict[str, str] | None = None,
        body: QIODevice | None = None,
        target: BinaryIO | None = None,
    ) -> None:
        self.url = QUrl(url)
        self.target = target
        self.content = io.BytesIO()
        self.failure: Exception | None = None
        self.is_sent = self.is_answered = False
        self.last_sign = 0.0
        if self.url.scheme() not in ("http", "https"):
            raise RequestError(f"{url} is not an http or https address.", 400)

        request = QNetworkRequest(self.url)
        # Qt would take the token along to wherever a redirect leads.
        request.setAttribute(Attribute.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.ManualRedirectPolicy)
        request.setAttribute(Attribute.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork)
        request.setAttribute(Attribute.CacheSaveControlAttribute, False)
        # With this header, the server's 401 does not make QGIS ask for a password that it would then forget.
        for name, value in {"X-Requested-With": "fetch", **(headers or {})}.items():
            request.setRawHeader(name.encode(), value.encode())
        authcfg = server.authcfg if origin_of(self.url) == origin_of(QUrl(server.url)) else ""
        if authcfg:
            is_applied, request = QgsApplication.authManager().updateNetworkRequest(request, authcfg)
            if not is_applied:
                raise RequestError(f"QGIS could not open the authentication configuration {authcfg}.", 401)
        self.reply = QgsNetworkAccessManager.instance().sendCustomRequest(request, method.encode(), body)
        if authcfg:
            QgsApplication.authManager().updateNetworkReply(self.reply, authcfg)
        self.reply.setReadBufferSize(BUFFER_BYTES)
        self.reply.readyRead.connect(self.receive)
        self.reply.uploadProgress.connect(self.count_sent)

    def status(self) -> int:
        return int(self.reply.attribute(Attribute.HttpStatusCodeAttribute) or 0)

    def count_sent(self, sent: int, total: int) -> None:
        self.last_sign = time.monotonic()
        self.is_sent = self.is_sent or 0 < total == sent

    def receive(self) -> None:
        self.last_sign = time.monotonic()
        try:
            (self.target if self.target and self.status() == 200 else self.content).write(self.reply.readAll().data())
        except OSError as error:
            self.stop(error)
        if self.content.tell() > LARGEST_DOCUMENT:
            self.stop(RequestError(f"The answer of {self.url.toString()} is too large.", 400))

    def stop(self, failure: Exception) -> None:
        self.failure = self.failure or failure
        self.reply.abort()

    def wait(self, feedback: QgsFeedback | None = None, patience: float | None = None) -> bytes:
        """Without `patience`, which is in seconds of silence, QGIS's own timeout holds."""

        def watch() -> None:
            # A body that is all sent may have made a job, which only the answer lets us dismiss.
            if feedback and feedback.isCanceled() and not self.is_sent:
                self.stop(Cancelled())
            elif patience and time.monotonic() - self.last_sign > patience:
                self.stop(RequestError(f"{self.url.toString()} did not answer within {patience} seconds."))

        self.last_sign = time.monotonic()
        loop, timer = QEventLoop(), QTimer()
        self.reply.finished.connect(loop.quit)
        timer.timeout.connect(watch)
        timer.start(100)
        if not self.reply.isFinished():
            spin(loop)
        timer.stop()
        self.is_answered = self.status() > 0
        try:
            return self.outcome()
        finally:
            self.close()

    def close(self) -> None:
        """PyQt would hear of the reply's end on the main thread, and race with this one's next request."""
        self.reply.readyRead.disconnect()
        self.reply.uploadProgress.disconnect()
        self.reply.disconnect()
        sip.delete(self.reply)

    def outcome(self) -> bytes:
        if self.reply.isOpen() and self.reply.bytesAvailable():
            self.receive()
        if self.failure:
            raise self.failure
        status, address = self.status(), self.url.toString()
        if 300 <= status < 400:
            location = self.reply.rawHeader(b"Location").data().decode(errors="replace")
            raise RequestError(f"{address} redirects to {location}, which is not followed.", status)
        if status >= 400:
            raise RequestError(self.detail() or f"{address} answered with status {status}.", status)
        if self.reply.error() != QNetworkReply.NetworkError.NoError:  # type: ignore[operator]
            raise RequestError(f"The request to {address} failed: {self.reply.errorString()}.")
        return self.content.getvalue()

    def detail(self) -> str | None:
        try:
            return str(json.loads(self.content.getvalue())["detail"])
        except (ValueError, KeyError, TypeError, RecursionError):
            return None


def json_object(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise RequestError("The answer is not a JSON object. Is the address that of a dockwps server?", 400)
    return document
