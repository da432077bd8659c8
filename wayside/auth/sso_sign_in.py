"""One sign-in through the provider, and what the provider says of the person."""

import secrets
import time
from dataclasses import dataclass
from typing import Any

from register.access.accounts import digest

Json = dict[str, Any]

SECONDS_TO_SIGN_IN = 900


class ProviderFault(Exception):
    """Its text is for the log, and holds no secret."""


@dataclass
class SignInAttempt:
    """One sign-in. Its values all come from a random secret, which only that browser holds."""

    secret: str
    redirect_uri: str

    @staticmethod
    def new_secret() -> str:
        return f"{int(time.time())}~{secrets.token_urlsafe(32)}"

    @property
    def age(self) -> float:
        """In seconds. The browser says when it began, so it is believed only up to a limit."""
        began = self.secret.partition("~")[0][:12]
        return min(time.time() - int(began), SECONDS_TO_SIGN_IN) if began.isdecimal() else 0

    @property
    def state(self) -> str:
        return digest(f"state/{self.secret}")

    @property
    def nonce(self) -> str:
        return digest(f"nonce/{self.secret}")

    @property
    def verifier(self) -> str:
        return digest(f"verifier/{self.secret}")


def claim(claims: Json, name: str) -> Any:
    """A name with dots is a claim of its own, as an address is, or else a path into another."""
    if name in claims:
        return claims[name]
    first, _, rest = name.partition(".")
    return claim(claims[first], rest) if isinstance(claims.get(first), dict) else None
