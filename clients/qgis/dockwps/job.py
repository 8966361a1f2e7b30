"""Starts a job, follows it, and fetches its results."""

from __future__ import annotations

import time
from typing import Any, Callable, TypeVar
from urllib.parse import quote

from qgis.PyQt.QtCore import QEventLoop, QFile, QIODevice, QTimer

from . import text
from .catalogue import process_url
from .errors import QgsProcessingException, RequestError
from .form import Form
from .network import Request, json_object, spin
from .run import Run

# A job survives a restart of its server, and a token's rate is counted by the minute.
RETRY_SECONDS = 90
PASSING_STATUSES = (0, 429, 502, 503, 504)
LONGEST_PAUSE = 2.0
DISMISS_SECONDS = 10
T = TypeVar("T")


def pause(run: Run, seconds: float) -> None:
    """Keeps events flowing, since a script may run the algorithm on QGIS's main thread."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        run.check_cancelled()
        loop = QEventLoop()
        QTimer.singleShot(50, loop.quit)
        spin(loop)


def with_retries(run: Run, attempt: Callable[[], T], statuses: tuple[int, ...] = PASSING_STATUSES) -> T:
    end, has_warned = time.monotonic() + RETRY_SECONDS, False
    while True:
        run.check_cancelled()
        try:
            return attempt()
        except RequestError as error:
            if error.status not in statuses or time.monotonic() > end:
                raise
            if not has_warned:
                run.feedback.pushWarning(f"{error} Trying again for up to {RETRY_SECONDS} seconds.")
            has_warned = True
        pause(run, LONGEST_PAUSE)


def mebibytes(size: float) -> str:
    return f"{size / 2**20:.1f} MiB"


def new_part(shown: str, log: str) -> str:
    """The server gives only the end of a long log, so its start moves on."""
    if log.startswith(shown):
        return log[len(shown) :]
    _, overlap, rest = log.partition(shown[-1000:])
    return rest if overlap else log


class Job:
    def __init__(self, run: Run, identifier: str) -> None:
        self.run = run
        # The server's own links may name another host than the one that was given the token.
        self.url = f"{run.server.api}/jobs/{quote(identifier, safe='')}"
        self.shown_log = ""
        self.shown_message = ""

    @staticmethod
    def start(run: Run, process: str, form: Form) -> Job:
        server, feedback = run.server, run.feedback
        # A server that refuses a long body hangs up before Qt has read the reason.
        landing = json_object(with_retries(run, lambda: Request(server, server.api).wait(feedback), (429,)))
        size, limit = form.upload_size(), landing["x-dockwps"]["maxRequest"]
        if size > limit:
            raise QgsProcessingException(
                f"The inputs have {mebibytes(size)}, and the server takes {mebibytes(limit)} (--max-request)."
            )
        path = run.new_path("body")
        form.write(path)

        def show_sent(sent: int, total: int) -> None:
            if total > 0:
                feedback.setProgress(10 * sent / total)

        def send() -> bytes:
            body = QFile(path)
            if not body.open(QIODevice.OpenModeFlag.ReadOnly):
                raise OSError(body.errorString())
            try:
                headers = {"Content-Type": form.media_type, "Prefer": "respond-async"}
                request = Request(server, f"{process_url(server, process)}/execution", "POST", headers, body)
                request.reply.uploadProgress.connect(show_sent)
                return request.wait(feedback)
            finally:
                body.close()

        # After any other failure, the job may exist already.
        identifier = str(json_object(with_retries(run, send, (429,)))["jobID"])
        feedback.pushInfo(f"The job's id on {server.name} is {text.label(identifier)}.")
        return Job(run, identifier)

    def get(self, path: str = "") -> bytes:
        return with_retries(self.run, lambda: Request(self.run.server, self.url + path).wait(self.run.feedback))

    def wait(self) -> dict[str, Any]:
        """Gives the results document."""
        delay = 0.05
        while True:
            pause(self.run, delay)
            delay = min(1.5 * delay, LONGEST_PAUSE)
            status = json_object(self.get())
            if status["status"] not in ("accepted", "running"):
                break
            self.show_progress(status)
            if status["status"] == "running" and delay > 0.5:
                self.show_log(is_last=False)
        self.show_log(is_last=True)
        for message in status.get("messages") or []:
            self.run.feedback.pushWarning(text.plain(message))
        if status["status"] != "successful":
            raise QgsProcessingException(str(status.get("message") or f"The job is {status['status']}."))
        self.run.feedback.setProgress(90)
        return json_object(self.get("/results"))

    def show_progress(self, status: dict[str, Any]) -> None:
        self.run.feedback.setProgress(10 + 0.8 * min(max(float(status.get("progress") or 0), 0), 100))
        message = text.label(status.get("message") or f"The job is {status['status']}.")
        if message != self.shown_message:
            self.run.feedback.setProgressText(message)
        self.shown_message = message

    def show_log(self, is_last: bool) -> None:
        log = self.get("/log").decode(errors="replace")
        if not is_last:
            log = log[: log.rfind("\n") + 1]
        for line in new_part(self.shown_log, log).splitlines():
            self.run.feedback.pushConsoleInfo(text.printable(line))
        self.shown_log = log or self.shown_log

    def download(self, output: str) -> str:
        """Gives a path in the run's folder. Nothing that the server sends has a say in it."""
        path = self.run.new_path("result")

        def fetch() -> None:
            with open(path, "wb") as target:
                url = f"{self.url}/results/{quote(output, safe='')}"
                Request(self.run.server, url, target=target).wait(self.run.feedback)

        with_retries(self.run, fetch)
        return path

    def dismiss(self) -> None:
        try:
            Request(self.run.server, self.url, "DELETE").wait(patience=DISMISS_SECONDS)
            self.run.feedback.pushInfo("The job was dismissed.")
        except RequestError as error:
            self.run.feedback.reportError(f"The job could not be dismissed, and may still run. {error}")
