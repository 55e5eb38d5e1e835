"""The token without which a Ray lets nobody in."""

import contextlib
import os
import secrets
import tempfile
from pathlib import Path


def has_given_token() -> bool:
    return "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ


def provide_token() -> None:
    """Make the token that guards a local Ray, where Ray would. When Ray makes it, it says so on stderr."""
    path = Path.home() / ".ray" / "auth_token"
    if has_given_token() or os.path.exists(path):
        return
    try:
        path.parent.mkdir(0o700, exist_ok=True)
        _write_once(path, secrets.token_hex(32))
    except OSError:  # a read-only home
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)


def _write_once(path: Path, text: str) -> None:
    """The file appears whole, and only if no other process was first."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with open(descriptor, "w") as file:
            file.write(text)
        with contextlib.suppress(FileExistsError):
            os.link(draft, path)
    finally:
        os.remove(draft)


def turn_tokens_on() -> None:
    """Older Rays, such as 2.53, ignore a token unless RAY_AUTH_MODE asks for it. The user's own setting stands."""
    if "RAY_AUTH_MODE" in os.environ:
        return
    import ray

    try:
        from ray._private.authentication.authentication_utils import is_token_auth_enabled
    except ImportError:  # Only a later Ray can lack this, and there tokens are on already.
        return
    if not is_token_auth_enabled():
        os.environ["RAY_AUTH_MODE"] = "token"
        ray._config.initialize("")  # Ray read its settings as it was imported.
