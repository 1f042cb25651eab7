"""Proxies and certificates, which HTTP clients take from the environment."""

import ipaddress
import logging
import os
import ssl
from urllib.parse import urlsplit, urlunsplit

PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy", "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY")

log = logging.getLogger("wearcast")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def bypass_proxy(url: str, *, is_own: bool = False) -> None:
    """Have every client here and in child processes go straight to a server on this machine.

    A proxy cannot reach it, and would be handed its password.
    """
    host = urlsplit(url).hostname
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if host and (is_own or is_loopback(host)) and direct != "*":
        hosts = ",".join(dict.fromkeys([*filter(None, direct.split(",")), host]))
        os.environ.update(no_proxy=hosts, NO_PROXY=hosts)


def drop_unusable_settings() -> None:
    """httpx refuses to make any client while one of these is unusable, even for a server on loopback."""
    import httpx

    for name in ("SSL_CERT_FILE", *PROXY_VARIABLES):
        if not (value := os.environ.get(name)):
            continue
        try:
            if name in PROXY_VARIABLES:
                httpx.HTTPTransport(
                    proxy=value if "://" in value else f"http://{value}", verify=False
                ).close()
            else:
                ssl.create_default_context(cafile=value)
        except (OSError, ValueError, ImportError, httpx.InvalidURL) as cause:
            # Not the value, which may hold a password.
            log.warning("%s cannot be used (%s), and is ignored.", name, type(cause).__name__)
            del os.environ[name]


def without_login(url: str) -> str:
    """For a URL that is shown or stored."""
    parts = urlsplit(url)
    if not parts.netloc:
        return url
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path.rstrip("/"), "", ""))
