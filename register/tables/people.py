"""What people away from a console answer by, and the photos that they send."""

from sqlalchemy import Column, Integer, LargeBinary, Table, Text

from register.tables import UtcDateTime, metadata

# A link to one case for one party. `digest` is its token's hash; the token is stored nowhere.
links = Table(
    "links",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("case_id", Text, nullable=False, index=True),
    Column("role", Text, nullable=False),
    Column("name", Text),
    # The phone number, mail address or channel that it was sent to. Empty for an inspector's.
    Column("address", Text, nullable=False),
    Column("person", Text),
    # Tells apart the links that one address got for this party and case.
    Column("serial", Integer, nullable=False),
    # For an inspector's link: the digest of the link that it was made with.
    Column("parent", Text),
    # The hash of the phone number and the reply code.
    Column("reply", Text, index=True),
    Column("made_at", UtcDateTime, nullable=False),
    Column("expires_at", UtcDateTime, nullable=False),
    Column("revoked_at", UtcDateTime),
)

attachments = Table(
    "attachments",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("sha256", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# A test message to one address of a contact. `id` is the hash of its link's token.
trial_messages = Table(
    "trial_messages",
    metadata,
    Column("id", Text, primary_key=True),
    Column("contact", Text, nullable=False, index=True),
    Column("address", Text, nullable=False),
    Column("sent_at", UtcDateTime, nullable=False),
    Column("failure", Text),
    Column("confirmed_at", UtcDateTime),
)
