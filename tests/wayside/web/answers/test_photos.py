"""Photos: what is refused, who gets them, and how they are served."""

import io
from hashlib import sha256

import pytest
from PIL import Image
from pypdf import PdfReader

from documents import photos
from tests.support.photos import photo


@pytest.fixture(scope="module")
def id(world):
    return world.open(stopped=True)


def add(world, id, content, who="undertaking"):
    headers = {"Content-Type": "text/html"}
    return world.server.call(
        who, "POST", f"/api/v1/alarms/{id}/attachments", headers, content=content
    )


def too_many_pixels():
    Image.new("1", (9000, 8000)).save(out := io.BytesIO(), "PNG")
    return out.getvalue()


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
def test_a_photo_comes_back_whole_and_cannot_run_as_a_page(world, id, format):
    content = photo(format) + b"<script>alert(1)</script>"
    kept, again = (add(world, id, content).json() for _ in range(2))
    assert kept == again and kept["sha256"] == sha256(content).hexdigest()
    assert str(world.server.case(id)["journal"]).count("SHA-256: " + kept["sha256"]) == 1
    path = f"/api/v1/alarms/{id}/attachments/{kept['id']}"
    got = world.server.call("auditor", "GET", path)
    assert (got.content, got.headers["content-type"]) == (content, f"image/{format.lower()}")
    assert "sandbox" in got.headers["content-security-policy"]
    assert got.headers["x-content-type-options"] == "nosniff"
    assert world.server.call("other_undertaking", "GET", path).status_code == 404


@pytest.mark.parametrize(
    ("make", "status", "said"),
    [
        (lambda: b"", 422, "no whole JPEG"),
        (lambda: b'<svg xmlns="http://www.w3.org/2000/svg"/>', 422, "no whole JPEG"),
        (lambda: photo("GIF"), 422, "no whole JPEG"),
        (lambda: photo(size=(2000, 2000))[:-5000], 422, "no whole JPEG"),
        (lambda: photo("PNG")[:200], 422, "no whole JPEG"),
        (too_many_pixels, 422, "64 megapixels"),
        (lambda: photo() + bytes(photos.MOST_BYTES), 413, "10 MB"),
    ],
)
def test_what_is_no_photo_or_too_large_is_refused(world, id, make, status, said):
    answer = add(world, id, make())
    assert answer.status_code == status and said in answer.text


def test_only_the_cases_people_add_photos_and_only_so_many(world):
    id = world.open(stopped=True)
    statuses = [
        add(world, id, photo(), who).status_code for who in ("other_undertaking", "auditor", "Szob")
    ]
    assert statuses == [404, 403, 403]
    statuses = [add(world, id, photo()).status_code for _ in range(photos.MOST_PER_CASE + 1)]
    assert statuses == [201] * photos.MOST_PER_CASE + [409]
    sheet = world.server.call("Szajol", "GET", f"/api/v1/alarms/{id}/sheet.pdf").content
    assert (
        sum(len(page.images) for page in PdfReader(io.BytesIO(sheet)).pages) >= photos.MOST_PER_CASE
    )
