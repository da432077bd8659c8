"""The client of an OpenID Connect provider: the code flow with PKCE.

Nothing is kept between calls. So any server can finish what another began, a provider's new key
is used at once, and a provider that is down holds up nobody who has a password.
"""

import asyncio
import json
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet, import_key
from joserfc.jws import JWSRegistry

from activities.adapters.http import proxy_for
from activities.adapters.tls import connection_fault, tls_context
from wayside.auth.sso_settings import SsoSettings, is_private_channel
from wayside.auth.sso_sign_in import Json, ProviderFault, SignInAttempt, claim

MOST_BYTES = 1_000_000
# Providers give whole seconds, and two Wayside servers' clocks differ a little.
_ROUNDING = 5
# Seconds by which the provider's clock may differ from ours.
_LEEWAY = 120
# Public keys only. With a shared key, whoever can check a token can also make one.
_SIGNATURES = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")


class Provider:
    def __init__(self, settings: SsoSettings) -> None:
        self._settings, self._issuer = settings, str(settings.issuer)

    async def sign_in_url(self, attempt: SignInAttempt) -> str:
        url: str = prepare_grant_uri(
            (await self._metadata())["authorization_endpoint"],
            self._settings.client_id,
            "code",
            attempt.redirect_uri,
            self._settings.scopes,
            attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.verifier),
            code_challenge_method="S256",
            # Shifts share a browser: the next person must not get the last one's account.
            prompt="login",
            # It obliges the provider to say when the person signed in, in `auth_time`.
            max_age="0",
        )
        return url

    async def claims(self, attempt: SignInAttempt, code: str) -> Json:
        """What the provider vouches for about the person who has signed in."""
        metadata = await self._metadata()
        tokens = await self._redeem(metadata, attempt, code)
        claims = self._verified(tokens, await self._ask(metadata["jwks_uri"]), attempt)
        wanted = (self._settings.name_claim, self._settings.groups_claim)
        endpoint = metadata.get("userinfo_endpoint")
        if endpoint and any(claim(claims, name) is None for name in wanted):
            bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
            more = await self._ask(endpoint, headers=bearer)
            if more.get("sub") != claims["sub"]:
                raise ProviderFault("its user info is about someone else than its ID token")
            claims = more | claims
        return claims

    async def _metadata(self) -> Json:
        metadata = await self._ask(f"{self._issuer.rstrip('/')}/.well-known/openid-configuration")
        if metadata.get("issuer") != self._issuer:
            named = str(metadata.get("issuer"))[:200]
            raise ProviderFault(f"it calls itself {named!r}; sso.issuer must be exactly that")
        for name in _ENDPOINTS:
            if not is_private_channel(str(metadata.get(name))):
                raise ProviderFault(f"its {name} is missing or not HTTPS")
        return metadata

    async def _redeem(self, metadata: Json, attempt: SignInAttempt, code: str) -> Json:
        client, secret = self._settings.client_id, self._settings.client_secret
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": attempt.verifier}
        form["redirect_uri"] = attempt.redirect_uri
        methods = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
        if secret and "client_secret_basic" in methods:
            login = (quote_plus(client), quote_plus(secret.get_secret_value()))
            return await self._ask(metadata["token_endpoint"], "POST", data=form, auth=login)
        form["client_id"] = client
        form |= {"client_secret": secret.get_secret_value()} if secret else {}
        return await self._ask(metadata["token_endpoint"], "POST", data=form)

    def _verified(self, tokens: Json, keys: Any, attempt: SignInAttempt) -> Json:
        client = self._settings.client_id
        expected = {
            "iss": {"essential": True, "value": self._issuer},
            "aud": {"essential": True, "value": client},
        }
        about = {"nonce": attempt.nonce, "client_id": client}
        about["access_token"] = tokens.get("access_token", "")
        try:
            registry = JWSRegistry(algorithms=_SIGNATURES, strict_check_header=False)
            token = jwt.decode(tokens["id_token"], _usable(keys), registry=registry)
            CodeIDToken(token.claims, token.header, expected, about).validate(leeway=_LEEWAY)
        except (JoseError, KeyError, TypeError, ValueError) as error:
            raise ProviderFault(f"its ID token is not valid: {error!r:.200}") from None
        signed_in = token.claims.get("auth_time")
        if not isinstance(signed_in, int | float):
            raise ProviderFault("its ID token has no auth_time; have the provider send that claim")
        # Both times are by the provider's clock.
        if token.claims["iat"] - signed_in > attempt.age + _ROUNDING:
            raise ProviderFault("it did not ask who is signing in: its auth_time is too old")
        return token.claims

    async def _ask(self, url: str, method: str = "GET", **request: Any) -> Json:
        settings, body = self._settings, b""
        if not is_private_channel(str(url)):
            raise ProviderFault("one of its addresses is not HTTPS")
        verify, proxy = tls_context(settings.ca_file), proxy_for(url, settings.proxy)
        try:
            async with (
                asyncio.timeout(settings.timeout),
                httpx.AsyncClient(
                    verify=verify, proxy=proxy, trust_env=False, timeout=None
                ) as http,
                http.stream(method, url, **request) as answer,
            ):
                async for chunk in answer.aiter_bytes():
                    if len(body := body + chunk) > MOST_BYTES:
                        raise ProviderFault(f"{url} answered with over {MOST_BYTES} bytes")
        except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
            raise ProviderFault(f"{url}: {connection_fault(error)}") from None
        try:
            content = dict(json.loads(body))
        except (TypeError, ValueError, RecursionError):
            raise ProviderFault(f"{url} answered {answer.status_code}, not with JSON") from None
        if not answer.is_success:
            raise ProviderFault(f"{url} answered {answer.status_code} {content.get('error')!r:.80}")
        return content


def _usable(published: Any) -> KeySet:
    """A provider may also publish keys of kinds that we do not know (RFC 7517, section 5)."""
    keys = []
    for key in published["keys"]:
        with suppress(JoseError, KeyError, TypeError, ValueError):
            keys.append(import_key(key))
    return KeySet(keys)
