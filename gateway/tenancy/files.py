"""Reads the config and the secrets it points to, as editors really save them."""

import os
import re
from json import detect_encoding
from pathlib import Path

from gateway.decoding import invalid

Signature = tuple[int, int, int, int] | None


def signature(path: Path) -> Signature:
    """Changes with an edit in place, a rename over the file, or a swapped symlink."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Files:
    """Remembers what it read, which is what a reload has to watch."""

    def __init__(self, config: Path) -> None:
        self.config = config.absolute()
        self.seen: dict[Path, Signature] = {}

    def text(self, path: Path, key: str = "") -> str:
        self.seen[path] = signature(path)
        which = f"The file {path}" if key else "It"
        try:
            content = path.read_bytes()
            return content.decode(detect_encoding(content))
        except OSError as error:
            raise invalid(key, f"{which} cannot be read: {error.strerror}.") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise invalid(key, f"{which} is not UTF-8 or UTF-16 on line {line}. Save it as UTF-8.") from None

    def resolve(self, value: str, key: str) -> str:
        """A literal, `env:NAME` or `file:PATH`, less any white space around it."""
        kind, _, name = value.strip().partition(":")
        if kind == "env":
            if name not in os.environ:
                # Anything else may be a secret pasted after `env:` by mistake.
                which = name if re.fullmatch(r"[A-Z0-9_]{1,80}", name) else "that it names"
                raise invalid(key, f"The environment variable {which} is not set.")
            value = os.environ[name]
        elif kind == "file":
            value = self.text(self.config.parent / os.path.expanduser(name), key)  # noqa: PTH111
        if not value.strip():
            raise invalid(key, "This is empty.")
        return value.strip()

    def secret(self, value: str, key: str) -> str:
        secret = self.resolve(value, key)
        if not re.fullmatch(r"[!-~]+", secret):
            raise invalid(key, "This secret holds a space, a line break or a character that is not ASCII.")
        return secret
