"""Tells the runs of today's workflow code from those of earlier releases.

Raise GENERATION in a release whose workflows or core would not replay the last release's
histories. The server then moves each open case to a new run (`wayside/services/histories/`).
"""

from temporalio.api.common.v1 import Memo

GENERATION = 3

# Every run is started with this memo, and passes it on when it continues as new.
MEMO = {"generation": GENERATION}


def is_earlier(memo: Memo) -> bool:
    """The first release's runs have no memo."""
    return "generation" not in memo.fields or int(memo.fields["generation"].data) < GENERATION
