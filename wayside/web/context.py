"""What the API, the console and the links' pages all take from a request."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, TypeVarTuple

from fastapi import Request
from pydantic import SecretStr
from sqlalchemy import Connection

from activities.directory import Directory
from common.language import Render, preferred, renderer
from common.text import Text
from register.database import LATER
from wayside.refusals import Refusal
from wayside.services.container import Services

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


@dataclass
class Context:
    request: Request

    @property
    def services(self) -> Services:
        services: Services = self.request.app.state.services
        return services

    @property
    def contacts(self) -> Directory | None:
        return self.services.delivery_service.directory

    @property
    def language(self) -> str:
        return self.preferred_language("en")

    @property
    def render(self) -> Render:
        return renderer(self.language)

    @property
    def client_address(self) -> str:
        return self.request.client.host if self.request.client else "?"

    def preferred_language(self, default: str) -> str:
        return preferred(self.request.headers.get("accept-language"), default)

    def public_url(self, path: str) -> str:
        return str(self.services.settings.public_url or self.request.base_url).rstrip("/") + path

    async def read(self, query: Callable[[Connection, *Arguments], T], *args: *Arguments) -> T:
        return await self.services.database.read(query, *args)

    async def write(self, work: Callable[[Connection, *Arguments], T], *args: *Arguments) -> T:
        return await self.services.database.write(lambda db: work(db, *args))

    async def write_later(
        self, work: Callable[[Connection, *Arguments], T], *args: *Arguments
    ) -> T:
        """After every write that a train may be waiting for."""
        return await self.services.database.write(lambda db: work(db, *args), LATER)

    async def body(self, most: int, too_large: Text | None = None) -> bytes:
        """Stops reading just past `most` bytes. With `too_large` it then refuses the request."""
        body = bytearray()
        async for chunk in self.request.stream():
            body += chunk
            if len(body) > most:
                if too_large:
                    raise Refusal(413, too_large.fill(most=most))
                break
        return bytes(body)


def is_token(given: str, token: SecretStr | None) -> bool:
    """Compares in constant time. Nothing matches a token that is not set."""
    return bool(token and secrets.compare_digest(given.encode(), token.get_secret_value().encode()))
