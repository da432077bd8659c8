"""Where settings and state are looked for when nothing says otherwise."""

from pathlib import Path

FILE_NAME = "wayside.toml"
DEFAULT_DATA = Path("wayside-data")


def usual_sites(data: Path) -> Path | None:
    return data / "sites" if (data / "sites").is_dir() else None


def last_good_copies(data: Path) -> Path:
    return data / "last-good"


def backup_mark(data: Path) -> Path:
    """Its time is that of the last backup."""
    return data / "last-backup"


def account_copy_in(data: Path) -> Path:
    return data / "accounts.json"


def history_key_in(data: Path) -> Path:
    """Beside the embedded Temporal's database, which cannot be read without it."""
    return data / "temporal" / "history-key"


def rehearsal_mark(data: Path) -> Path:
    """It is there until somebody says that a restored folder replaces the real server."""
    return data / "may-be-a-rehearsal"
