"""Accounts, their tokens and their sessions."""

from sqlalchemy import Boolean, Column, Table, Text

from register.tables import Serial, UtcDateTime, metadata

# `key` is the name without case or accents; `actor` is the account as the journal shows it.
accounts = Table(
    "accounts",
    metadata,
    Column("key", Text, primary_key=True),
    Column("actor", Text, nullable=False),
    Column("password_hash", Text),
    Column("disabled", Boolean, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("account", Text, nullable=False, index=True),
    Column("created_at", UtcDateTime, nullable=False),
)

# Kept only to say whose token it is that keeps calling.
revoked_tokens = Table(
    "revoked_tokens",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("account", Text, nullable=False),
)

# Whose an account is at the single sign-on provider. A name there may change or be given again.
identities = Table(
    "identities",
    metadata,
    Column("issuer", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("account", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("account", Text, nullable=False, index=True),
    Column("expires_at", UtcDateTime, nullable=False),
)

# `account` is a hash: people do type their password into the name field.
sign_in_attempts = Table(
    "sign_in_attempts",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("account", Text, nullable=False, index=True),
    Column("address", Text, nullable=False, index=True),
    Column("at", UtcDateTime, nullable=False),
)
