"""Asking one server for JSON. It follows no redirect and uses no proxy, so nobody else is asked."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, unquote_plus

import urllib3

from ...host.errors import InputError, ServerError

PAUSES = (0.3, 1.2)  # seconds before each further try
CONNECTING = 5.0  # seconds, at most
LONGEST_REPLY = 256 << 20
BUSY = 429
LONGEST_PAUSE = 120.0  # seconds for which a server may ask us to wait


class RefusalError(ServerError):
    """The server has understood, and will not. Trying again is of no use."""

    def __init__(self, name: str, status: int, reply: Any, secrets: Sequence[str]) -> None:
        self.status, self.reply = status, reply if isinstance(reply, dict) else {}
        words = [self.reply.get(key) for key in ("code", "message", "error")]
        said = " ".join(str(word) for word in words if word)
        for secret in secrets:  # A server may quote the key that it refuses.
            said = said.replace(secret, "***")
        cause = "sends us elsewhere; give that address" if status < 400 else "refuses"
        super().__init__(f"{name}: {cause} (HTTP {status}{f', {said:.200}' if said else ''})")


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
        keys = [pair.partition("=")[2] or pair for pair in (parts.query or "").split("&")]
        keys += [*(parts.auth or "").split(":", 1), self.headers.get("authorization", "")[6:]]
        spelt = {spell(key) for key in keys if key for spell in (str, unquote, unquote_plus)}
        self._secrets = sorted(spelt, key=len, reverse=True)

    def ask(self, path: str, query: str = "", body: Any = None) -> Any:
        query = "&".join(filter(None, [query, self.query]))
        target = f"{self.path}/{path}?{query}" if query else f"{self.path}/{path}"
        for pause in (*PAUSES, None):
            asked_pause = 0.0
            try:
                status, reply, asked_pause = self._fetch(target, body)
            except (urllib3.exceptions.HTTPError, OSError) as error:
                cause = self._in_words(error)
            else:
                if status == 200 and reply is not None:
                    return reply
                if 300 <= status < 500 and status != BUSY:
                    raise RefusalError(self.name, status, reply, self._secrets)
                cause = "answers with no JSON" if status == 200 else f"fails with HTTP {status}"
            if asked_pause > LONGEST_PAUSE:
                raise ServerError(
                    f"{self.name}: {cause}, and asks for {asked_pause:,.0f} s of rest"
                )
            time.sleep(max(pause, asked_pause) if pause else 0)
        raise ServerError(f"{self.name}: {cause}, in {len(PAUSES) + 1} tries")

    def _fetch(self, target: str, body: Any) -> tuple[int, Any, float]:
        """The status, the JSON if there is any, and the seconds of its Retry-After."""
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
        reply, pause = None, 0.0
        with suppress(ValueError, RecursionError):
            reply = json.loads(content)
        with suppress(urllib3.exceptions.InvalidHeader):
            pause = urllib3.Retry().get_retry_after(response) or 0.0
        return response.status, reply, pause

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
