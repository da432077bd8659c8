from dataclasses import dataclass
from typing import Literal


@dataclass
class Diagnosis:
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str
