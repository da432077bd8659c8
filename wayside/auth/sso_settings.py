"""The settings of single sign-on."""

from ipaddress import ip_address
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from activities.adapter_settings import ABOUT_PROXY, Proxy, Timeout
from common.fields import Model, Name

PersonsRole = Literal[
    "station", "line_dispatcher", "regional_controller", "undertaking", "auditor", "admin"
]


def is_private_channel(url: str) -> bool:
    """HTTPS, or HTTP that does not leave the machine."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "http" and parts.hostname != "localhost":
            return ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname)


class GroupRights(Model):
    role: PersonsRole = Field(description="The role of the group's members")
    posts: list[Name] = Field([], description="Their stations, for the role `station`")
    undertaking: Name | None = Field(None, description="Its name, for the role `undertaking`")
    territories: list[Name] = Field([], description="For a dispatcher's role; none means all")

    @model_validator(mode="after")
    def _fits_the_role(self) -> Self:
        if (self.role == "station") != bool(self.posts):
            raise ValueError("the role station needs posts, and no other role has any")
        if (self.role == "undertaking") != bool(self.undertaking):
            raise ValueError("the role undertaking needs undertaking, and no other role has it")
        if self.territories and self.role not in ("line_dispatcher", "regional_controller"):
            raise ValueError("only a line_dispatcher or regional_controller has territories")
        return self


class SsoSettings(Model):
    issuer: str | None = Field(None, description="The OpenID provider; unset means local accounts")
    client_id: str = Field("wayside", min_length=1, description="Wayside's name at the provider")
    client_secret: SecretStr | None = Field(None, description="Unset for a public client")
    scopes: str = Field("openid profile", description="With spaces between; some need `groups`")
    name_claim: str = Field("preferred_username", description="The claim that names the account")
    groups_claim: str = Field("groups", description="The claim with the groups; a dot goes deeper")
    ca_file: Path | None = Field(None, description="Authorities to trust instead of the system's")
    proxy: Proxy | None = Field(None, description=ABOUT_PROXY)
    timeout: Timeout = Field(5, description="Seconds to wait for each of its answers")
    groups: dict[str, GroupRights] = Field({}, description="What each group's members may do")

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.issuer and not is_private_channel(self.issuer):
            raise ValueError("the issuer must be an https:// address, or http:// on loopback")
        if bool(self.issuer) != bool(self.groups):
            raise ValueError("give both the issuer and at least one [sso.groups.NAME]")
        if "openid" not in self.scopes.split():
            raise ValueError("the scopes must include openid")
        return self
