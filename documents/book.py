"""A day of a station's logbook (Fejrovatos előjegyzési napló) or fault book."""

from common.text import local_time, moment, msg
from documents.base import Document, Value
from documents.entries import author, clause, printed_time
from register.journals.books import BookLine, Day

TITLES = {"logbook": msg("Logbook"), "fault_book": msg("Fault book")}


def book_day(day: Day, language: str, *, training: bool = False) -> bytes:
    reference = f"{day.station}, {day.day}"
    document = Document(TITLES[day.book], reference, language, training=training, landscape=True)
    numbers = f"{day.lines[0].number}–{day.lines[-1].number}" if day.lines else None
    document.fields(
        [
            (msg("Station"), day.station),
            (msg("Day"), day.day.isoformat()),
            (msg("Serial numbers"), numbers),
        ]
    )
    columns = [
        (msg("No."), 17),
        (msg("Time"), 19),
        (msg("Train number"), 23),
        (msg("Entry"), 114),
        (msg("Recorded by"), 38),
        (msg("Case"), 31),
        (msg("Clause"), 23),
    ]
    document.table(columns, map(_row, day.lines), msg("No entry on this day."))
    if day.next:
        text = msg("INCOMPLETE: the day goes on after line {number}.", number=day.next)
        document.notice(text, alarming=True)
    document.signatures(msg("Signature of the station's controller"))
    return document.finish()


def _row(line: BookLine) -> list[Value]:
    entry = line.entry
    time = local_time(entry.at).partition(" ")[2]
    who = author(entry.actor)
    words: list[Value] = [entry.text]
    if entry.data.get("occurred_at"):
        words.append(msg("Entered late. It happened at {time}.", time=moment(printed_time(entry))))
    return [line.number, time, line.train, words, who, line.case_id, clause(entry.clause)]
