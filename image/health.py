#!/usr/bin/env -S python -I
"""The container's health check: it fails unless Prefect, MLflow and the report all answer."""

from urllib.request import ProxyHandler, build_opener

without_proxy = build_opener(ProxyHandler({}))
for address in ("4200/api/health", "5000/health", "8600/health"):
    without_proxy.open(f"http://127.0.0.1:{address}", timeout=5)
