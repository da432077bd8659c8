"""The parts of the server that can run in processes of their own."""

from enum import StrEnum


class ServerPart(StrEnum):
    """What `serve --only` runs."""

    API = "api"
    WORKER = "worker"
