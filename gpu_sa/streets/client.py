"""Asking one server for JSON. It follows no redirect and uses no proxy, so nobody else is asked."""

import json
import time
from typing import Any
from urllib.parse import unquote

import urllib3

from ..host.errors import InputError, ServerError

PAUSES = (0.3, 1.2)  # seconds before each further try
CONNECTING = 5.0  # seconds, at most
LONGEST_REPLY = 256 << 20
BUSY = 429


class RefusalError(ServerError):
    """The server has understood, and will not. Trying again is of no use."""

    def __init__(self, name: str, status: int, reply: Any) -> None:
        self.status, self.reply = status, reply if isinstance(reply, dict) else {}
        words = [self.reply.get(key) for key in ("code", "message", "error")]
        said = " ".join(str(word) for word in words if word)
        cause = "sends us elsewhere; give that address" if status < 400 else "refuses"
        super().__init__(f"{name}: {cause} (HTTP {status}{f', {said:.200}' * bool(said)})")


class Client:
    def __init__(self, url: str, timeout: float) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except ValueError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host:
            raise InputError("is no address such as http://127.0.0.1:5000")
        self.origin, self.path = f"{parts.scheme}://{parts.netloc}", (parts.path or "").rstrip("/")
        self.name = self.origin + self.path  # for messages, so without a password or a key
        self.query, self.timeout = parts.query, timeout
        login = parts.auth and unquote(parts.auth)
        self.headers = urllib3.make_headers(user_agent="gpu-sa", basic_auth=login)

    def ask(self, path: str, query: str = "", body: Any = None) -> Any:
        query = "&".join(filter(None, [query, self.query]))
        target = f"{self.path}/{path}{'?' * bool(query)}{query}"
        for pause in (*PAUSES, None):
            try:
                status, reply = self._fetch(target, body)
            except (urllib3.exceptions.HTTPError, OSError) as error:
                cause = self._in_words(error)
            else:
                if status == 200 and reply is not None:
                    return reply
                if 300 <= status < 500 and status != BUSY:
                    raise RefusalError(self.name, status, reply)
                cause = "answers with no JSON" if status == 200 else f"fails with HTTP {status}"
            time.sleep(pause or 0)
        raise ServerError(f"{self.name}: {cause}, in {len(PAUSES) + 1} tries")

    def _fetch(self, target: str, body: Any) -> tuple[int, Any]:
        limits = urllib3.Timeout(connect=min(CONNECTING, self.timeout), read=self.timeout)
        deadline, content = time.monotonic() + self.timeout, bytearray()
        with urllib3.connection_from_url(self.origin, timeout=limits, retries=False) as pool:
            method = "GET" if body is None else "POST"
            settings: Any = {"headers": self.headers, "redirect": False, "preload_content": False}
            with pool.request(method, target, json=body, **settings) as response:
                while chunk := response.read1(1 << 20):
                    content += chunk
                    if time.monotonic() > deadline or len(content) > LONGEST_REPLY:
                        raise TimeoutError  # A reply that trickles would never time out.
        try:
            return response.status, json.loads(content)
        except (ValueError, RecursionError):
            return response.status, None

    def _in_words(self, error: Exception) -> str:
        faults = urllib3.exceptions
        if isinstance(error, faults.NameResolutionError):
            return "no such host is known"
        if isinstance(error, faults.ConnectTimeoutError):  # A refused connection is one too.
            return "cannot be reached"
        if isinstance(error, faults.TimeoutError | TimeoutError):
            return f"gives no whole answer within {self.timeout:g} s (see --roads-timeout)"
        if isinstance(error, faults.SSLError):
            return f"makes no secure connection ({error!s:.120})"
        return "breaks off its answer"
