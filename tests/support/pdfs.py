"""Reading a PDF back."""

from io import BytesIO

from pypdf import PdfReader


def pages_of(content):
    """Each page's words, with single spaces between them."""
    reader = PdfReader(BytesIO(content), strict=True)
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def words_of(content):
    return " ".join(pages_of(content))
