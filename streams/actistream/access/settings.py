"""Settings of sign-in through an OpenID provider."""

from typing import Annotated

from msgspec import Meta, Struct

from actistream.errors import UserError
from actistream.store.staff import Role


class OidcSettings(Struct, frozen=True):
    """`oidc_roles` gives, for each of the provider's groups, a role by the name of a panel."""

    oidc_issuer: Annotated[str, Meta(pattern=r"^https?://[^\s?#]+\Z")] | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: str | None = None
    oidc_scopes: tuple[str, ...] = ("profile", "email")
    oidc_groups_claim: str = "groups"
    oidc_roles: dict[str, dict[str, Role]] = {}

    def __post_init__(self) -> None:
        if self.oidc_client_id and not self.oidc_issuer:
            raise UserError("ACTISTREAM_OIDC_CLIENT_ID needs ACTISTREAM_OIDC_ISSUER")
