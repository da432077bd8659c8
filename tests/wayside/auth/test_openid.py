"""What a sound provider never sends, and the settings."""

import time

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet, OctKey
from pydantic import ValidationError

from wayside.auth.openid import Provider
from wayside.auth.sso_settings import SsoSettings
from wayside.auth.sso_sign_in import ProviderFault, SignInAttempt, claim

ISSUER, GROUPS = "https://id.example", {"Reviewers": {"role": "auditor"}}
ATTEMPT = SignInAttempt("secret", "https://wayside.example/back")
KEY, SHARED_KEY = ECKey.generate_key("P-256", {"kid": "1"}), OctKey.generate_key(256, {"kid": "2"})
STRANGE_KEYS = [
    {"kty": "EC", "crv": "BP-256", "kid": "3", "x": "AA", "y": "AA"},
    {"kty": "AKP", "kid": "4"},
]


async def claims_from(key=KEY, metadata=None, user_info=None, **changes):
    now = int(time.time())
    said = {"iss": ISSUER, "aud": "wayside", "sub": "u1", "iat": now, "exp": now + 60}
    said["auth_time"] = now
    said = {n: v for n, v in (said | {"nonce": ATTEMPT.nonce} | changes).items() if v is not None}
    header = {"alg": "HS256" if key is SHARED_KEY else "ES256", "kid": key.kid}
    endpoints = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
    answers = {
        "openid-configuration": {"issuer": ISSUER}
        | {name: f"{ISSUER}/{name}" for name in endpoints}
        | (metadata or {}),
        "token_endpoint": {"id_token": jwt.encode(header, said, key), "access_token": "a"},
        "jwks_uri": {
            "keys": [
                *STRANGE_KEYS,
                *KeySet([KEY]).as_dict(private=False)["keys"],
                SHARED_KEY.as_dict(),
            ]
        },
        "userinfo_endpoint": user_info or {"sub": "u1", "groups": ["Reviewers"]},
    }

    class Canned(Provider):
        async def _ask(self, url, method="GET", **request):
            return answers[url.rpartition("/")[2]]

    return await Canned(SsoSettings(issuer=ISSUER, groups=GROUPS)).claims(ATTEMPT, "code")


async def test_the_user_info_adds_what_the_token_lacks():
    assert (await claims_from())["groups"] == ["Reviewers"]
    assert (await claims_from(groups=["Own"]))["groups"] == ["Own"]


@pytest.mark.parametrize(
    "fault",
    [
        {"iss": "https://other.example"},
        {"aud": "another-client"},
        {"aud": "another-client", "azp": "wayside"},
        {"exp": 1000},
        {"exp": None},
        {"sub": None},
        {"auth_time": None},
        {"auth_time": 1000},
        {"nonce": "of another sign-in"},
        {"nonce": None},
        {"key": ECKey.generate_key("P-256", {"kid": "1"})},
        {"key": SHARED_KEY},
        {"user_info": {"sub": "u2", "groups": ["Reviewers"]}},
        {"metadata": {"issuer": "https://other.example"}},
        {"metadata": {"token_endpoint": "http://id.example/token_endpoint"}},
    ],
    ids=lambda fault: "-".join(fault),
)
async def test_what_does_not_hold_signs_nobody_in(fault):
    with pytest.raises(ProviderFault):
        await claims_from(**fault)


def test_a_claim_may_be_nested_or_have_dots_in_its_name():
    claims = {"realm_access": {"roles": ["a"]}, "https://id.example/groups": ["b"], "name": "c"}
    names = ("realm_access.roles", "https://id.example/groups", "name.first", "none")
    assert [claim(claims, name) for name in names] == [["a"], ["b"], None, None]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"issuer": "http://id.example"}, "https://"),
        ({"issuer": "id.example"}, "https://"),
        ({"groups": {}}, "at least one"),
        ({"groups": {"A": {"role": "station"}}}, "needs posts"),
        ({"groups": {"A": {"role": "undertaking"}}}, "needs undertaking"),
        ({"groups": {"A": {"role": "detector"}}}, "line_dispatcher"),
        ({"scopes": "profile"}, "openid"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(given, cause):
    with pytest.raises(ValidationError, match=cause):
        SsoSettings(**{"issuer": ISSUER, "groups": GROUPS} | given)
