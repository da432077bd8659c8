"""Phone numbers, however they are spaced or prefixed."""

import re
from functools import lru_cache

import phonenumbers

# For a number with no country code.
_REGION = "HU"


@lru_cache(maxsize=4096)
def international(phone: str) -> str:
    """The same for 06 1 000 0001, 0036 1 000 0001 and +36 (1) 000-0001."""
    try:
        number = phonenumbers.parse(phone, _REGION)
        # Gateways often leave out the plus sign of a foreign number.
        if not phonenumbers.is_possible_number(number) and phone.strip().isdecimal():
            number = phonenumbers.parse(f"+{phone.strip()}")
    except phonenumbers.NumberParseException:
        return dialled(phone) or phone
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


def dialled(phone: str) -> str:
    """As it was written, without spaces and punctuation. It may be an internal number."""
    return re.sub(r"[^0-9+]", "", phone)
