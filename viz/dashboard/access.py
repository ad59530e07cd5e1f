"""Who may use the dashboard: whoever has its token, from its own page."""

import html
import secrets
import tempfile
import threading
import webbrowser
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

_REFUSAL = (
    "This dashboard needs its token. Open the whole address that `ecoduet dashboard` printed, "
    "with the part after ?token=. The token changes each time that the dashboard starts.\n"
)


def new_token() -> str:
    """Other users of a server can reach its loopback too, but cannot guess this."""
    return secrets.token_hex(24)


def guarded(app: Any, token: str, private: bool) -> Callable[..., Awaitable[None]]:
    """The app, for requests that have the token in their address or in their cookie."""
    from starlette.requests import HTTPConnection
    from starlette.responses import PlainTextResponse

    def is_token(given: str) -> bool:
        return secrets.compare_digest(given.encode(), token.encode())

    async def guard(scope: Any, receive: Any, send: Any) -> None:
        async def send_with_cookie(message: Any) -> None:
            if message["type"] == "http.response.start":
                # A strict cookie would be held back when the user comes by a link.
                line = f"{cookie}={token}; Path=/; HttpOnly; SameSite=Lax"
                message["headers"] = [*message.get("headers", ()), (b"set-cookie", line.encode())]
            await send(message)

        if scope["type"] == "lifespan":
            await app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        cookie = _cookie_name(request.headers, private)
        if cookie and is_token(request.query_params.get("token", "")):
            await app(scope, receive, send_with_cookie)
        elif cookie and is_token(request.cookies.get(cookie, "")):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    return guard


@contextmanager
def opened_in_browser(address: str) -> Iterator[None]:
    """By way of a private file, since all users can read a browser's command line."""
    with tempfile.TemporaryDirectory(prefix="ecoduet-") as folder:
        file, link = Path(folder, "dashboard.html"), html.escape(address)
        file.write_text(
            f'<!doctype html><meta http-equiv="refresh" content="0; url={link}">'
            f'<title>ecoduet</title><a href="{link}">Open the dashboard</a>'
        )
        # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=(file.as_uri(),), daemon=True).start()
        yield


def _cookie_name(headers: Any, private: bool) -> str | None:
    """None for a request from another site's page, which must not drive the dashboard or read it.

    A browser shares cookies between the ports of a host, so the name has the port that it sees.
    """
    host = headers.get("host", "")
    try:
        site = urlsplit(f"//{host}")
        if urlsplit(headers.get("origin", f"//{host}")).netloc != host:
            return None
        name = site.hostname or ""
        if private and name != "localhost" and not ip_address(name).is_loopback:
            return None
        return f"ecoduet-token-{site.port or 80}"
    except ValueError:
        return None
