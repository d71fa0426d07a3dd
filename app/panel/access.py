"""Decides who may use the panel.

A request needs the token, must come from the panel's own page, and must name this machine.
"""

import ipaddress
import os
import re
import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from treadle.user_files import user_folder

TOKEN = re.compile(r"[0-9a-f]{32}")


def stored_token() -> str:
    """Returns the user's secret token for the panel, making and storing one if there is none.

    It is the same in every run, so that an open page can reconnect after a restart.
    """
    path = user_folder() / "panel-token"
    with suppress(OSError, UnicodeError):
        if TOKEN.fullmatch(token := path.read_text("ascii").strip()):
            return token
    token = secrets.token_hex(16)
    with suppress(OSError):  # it then lasts for this run
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(token)
    return token


class Access:
    """Checks the token and the Host and Origin headers of requests to the panel."""

    def __init__(self, named_host: str, bound_address: str) -> None:
        self.token = stored_token()
        self.is_local = ipaddress.ip_address(bound_address).is_loopback
        self._names = {"localhost", named_host.lower()}
        if not self.is_local:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.removesuffix('.local')}.local"}

    def refusal(self, host: str, origin: str | None, token: str) -> str | None:
        """Returns why a request with these headers and token is refused, or else None."""
        if not self._is_own(host):
            return "Open the panel at the address that Treadle printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Another page cannot use the panel."
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "The address lacks its token. Open the whole address that Treadle printed."
        return None

    def _is_own(self, host: str) -> bool:
        """Returns whether a Host header names this machine, which guards against DNS rebinding.

        An attacker can point a domain name at this machine, but cannot do so with an IP address.
        The port is ignored, because a tunnel may change it.
        """
        if "@" in host:  # what comes before it would be taken for a user's name
            return False
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self.is_local
        except ValueError:
            return False
