import io
import os

from PIL import Image


def photo(format="JPEG", size=(64, 48), **options):
    """Each is different."""
    out = io.BytesIO()
    Image.frombytes("RGB", (8, 6), os.urandom(144)).resize(size).save(out, format, **options)
    return out.getvalue()
