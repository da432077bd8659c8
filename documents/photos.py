"""Photos: what is accepted as one, and the small copy for a document."""

import warnings
from io import BytesIO

from PIL import Image, ImageOps

from common.errors import BadInput
from common.text import msg

MOST_BYTES = 10_000_000
MOST_MEGAPIXELS = 64
MOST_PER_CASE = 20
EXTENSIONS = {"image/jpeg": "jpg", "image/png": "png", "image/webp": "webp"}

_FORMATS = ("JPEG", "PNG", "WEBP")
# Phones write JPEG files with a second picture in them, which Pillow calls MPO.
_MEDIA_TYPES = {"JPEG": "image/jpeg", "MPO": "image/jpeg", "PNG": "image/png", "WEBP": "image/webp"}
_SMALL = (900, 900)
_TOO_LARGE = msg("A photo may have at most {most} megapixels.", most=MOST_MEGAPIXELS)


def media_type_of(content: bytes) -> str:
    """Decodes it, whatever its sender calls it. Raises BadInput."""
    return _MEDIA_TYPES[str(_decoded(content).format)]


def small_copy(content: bytes) -> Image.Image:
    """Upright, and without the original's metadata. Raises BadInput."""
    image = _decoded(content)
    image.thumbnail(_SMALL)
    return ImageOps.exif_transpose(image).convert("RGB")


def _decoded(content: bytes) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(BytesIO(content), formats=_FORMATS)
        if fits := image.width * image.height <= MOST_MEGAPIXELS * 1_000_000:
            # A JPEG is then decoded at a fraction of its size, but still to its end.
            image.draft(None, _SMALL)
            image.load()
    except Image.DecompressionBombError:
        fits = False
    except Exception:  # The decoders answer damaged files with errors of many kinds.
        raise BadInput(msg("This is no whole JPEG, PNG or WebP photo.")) from None
    if not fits:
        raise BadInput(_TOO_LARGE)
    return image
