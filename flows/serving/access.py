"""Who may reach the servers."""

import os
from dataclasses import dataclass, field

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.network import is_loopback

USER = "wearcast"
PASSWORD_VARIABLE = "WEARCAST_PASSWORD"
SHORTEST_PASSWORD = 12


def password_from_environment() -> str | None:
    return os.environ.get(PASSWORD_VARIABLE) or None


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    password: str | None = field(default_factory=password_from_environment, repr=False)

    def __post_init__(self) -> None:
        if self.password is None and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host} lets other machines reach the servers, where they could change "
                f"the forecasts. Set {PASSWORD_VARIABLE}, or leave --host out."
            )
        if self.password is not None and (
            len(self.password) < SHORTEST_PASSWORD or not self.password.isascii()
        ):
            raise InputError(
                f"{PASSWORD_VARIABLE} must have at least {SHORTEST_PASSWORD} characters, all ASCII."
            )

    @property
    def login(self) -> str | None:
        return self.password and f"{USER}:{self.password}"

    def url(self, port: int) -> str:
        """Where this machine finds a server."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
