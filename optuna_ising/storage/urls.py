"""Database URLs in messages."""

from __future__ import annotations

import re
from urllib.parse import unquote

# Greedy up to the last @, because an unescaped password may hold @ or / itself.
_IN_AUTHORITY = re.compile(r"^(?!sqlite)((?:[^:/]*:/+)?[^:/]*:)(?!/)(.*)(@)", re.S)
_IN_QUERY = re.compile(r"((?:password|passwd|pwd)=)([^&]*)()", re.I)


def hide_password(url: str) -> str:
    """The URL with *** for its password. It need not be well formed."""
    return _IN_AUTHORITY.sub(r"\1***\3", _IN_QUERY.sub(r"\1***", url))


def scrub(message: str, url: str) -> str:
    """The message without the URL's password, or the pieces that a driver took for a host."""
    secrets = [
        match[2] for pattern in (_IN_AUTHORITY, _IN_QUERY) for match in pattern.finditer(url)
    ]
    pieces = {piece for secret in secrets for piece in (secret, *re.split("[@/:?]", secret))}
    for piece in sorted(pieces | set(map(unquote, pieces)), key=len, reverse=True):
        if piece:
            message = re.sub(rf"(?<!\w){re.escape(piece)}(?!\w)", "***", message)
    return message


def check_password(url: str) -> None:
    """A driver would take the part of a password after an @ for the host, and send it out."""
    match = _IN_AUTHORITY.match(url.partition("?")[0])
    if match and "@" in match[2]:
        raise ValueError("write each @ in the password as %40")
