"""The period report as a PDF."""

from common.language import renderer
from common.text import msg
from documents.base import Document
from documents.entries import author
from review.period import tables
from review.period.data import PeriodData
from review.process.map import EXPLANATION, process_map
from states.core.records import Entry

# A year's missed deadlines would fill hundreds of pages. Every breach is printed.
_MOST_ROWS = {"breaches": None, "availability": None, "variants": 12}
_MOST_OTHER_ROWS = 300


def period_pdf(
    data: PeriodData, sign_off: Entry | None, key: str, language: str, training: bool
) -> bytes:
    days = f"{data.first_day} – {data.last_day}"
    document = Document(msg("Period report"), days, language, training=training)
    if sign_off:
        document.notice(sign_off.text)
        document.fields([(msg("Signed off"), [author(sign_off.actor), sign_off.at])], columns=1)
    else:
        document.notice(msg("No auditor has signed this report off."))
    for caution in tables.cautions(data):
        document.notice(caution, alarming=bool(data.left_out))
    document.fields([(title, str(count)) for title, count in tables.totals(data).values()], 4)
    document.paragraph(tables.SCOPE.fill(count=data.test_alarms), small=True)
    for table in tables.tables(data, language):
        most = _MOST_ROWS.get(table.name, _MOST_OTHER_ROWS)
        document.heading(table.title)
        if table.note:
            document.paragraph(table.note, small=True)
        document.table(table.columns, table.rows[:most], msg("None."))
        if most and len(table.rows) > most:
            text = msg("Further rows, which are in the report's data: {count}.")
            document.paragraph(text.fill(count=len(table.rows) - most))
    document.heading(msg("Integrity of the record"))
    document.paragraph(msg("The SHA-256 of data.json is {digest}.", digest=data.sha256))
    document.paragraph(msg("The bundle is signed with the key {key}.", key=key))
    if data.steps:
        drawing = process_map(data.steps, data.edges, renderer(language))
        document.picture(drawing, EXPLANATION)
    return document.finish()
