"""What somebody with no account may report, by a message's link or reply code.

A link can be forwarded, so it states facts only. It never lets a train move or ends an alarm.
"""

from common.text import msg
from states.core.parties import Actor

NEEDS_AN_ACCOUNT = msg("This needs an account. A link is not enough.")

_BY_REPLY = ("acknowledged", "note")
_BY_LINK = {
    "station": ("train_stopped", "stop_missed"),
    "undertaking": ("inspector_expected", "inspected", "ready", "ready_withdrawn"),
}


def may_report(actor: Actor, type: str) -> bool:
    if actor.via == "link":
        return type == "acknowledged" or type in _BY_LINK.get(actor.role, ())
    return not actor.via or type in _BY_REPLY
