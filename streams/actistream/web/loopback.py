"""Addresses that never leave the machine."""

from ipaddress import ip_address
from urllib.parse import urlsplit


def is_loopback(url: str) -> bool:
    """By the host as written; no name is resolved.

    >>> is_loopback("http://[::1]:8000"), is_loopback("//localhost"), is_loopback("https://example.org")
    (True, True, False)
    """
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
