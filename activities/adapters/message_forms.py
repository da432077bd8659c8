"""A message in each of its forms: in full, on one line, as two SMS, and to be read aloud."""

from dataclasses import dataclass
from datetime import datetime

from activities.adapters.case_part import CasePart
from activities.adapters.short_form import short_form
from common.language import renderer
from common.text import Text, listed, msg

_PREFIXES = {"reminder": msg("Reminder: {headline}"), "escalation": msg("Overdue: {headline}")}
_MOST_NAMED = 3


@dataclass(frozen=True)
class MessageText:
    kind: str
    # When the message was made, so that it is the same on every attempt.
    made_at: datetime
    language: str
    # The first is the message's own case. The others have reminders that were merged into it.
    parts: list[CasePart]
    takes_replies: bool

    @property
    def subject(self) -> str:
        headline, prefix = self.parts[0].headline, _PREFIXES.get(self.kind)
        return self._say(prefix.fill(headline=headline)) if prefix else headline

    @property
    def text(self) -> str:
        paragraphs: list[str | None] = []
        for part in self.parts:
            link = part.answer_link
            paragraphs += [
                part.headline,
                *part.lines,
                link and self._say(msg("Answer here, with no sign-in: {link}", link=link)),
                *self._how_to_reply(part),
                "\n".join(part.facts),
                part.console_link,
            ]
        closing = msg("This message confirms nothing. Answer by its link, console or phone.")
        return "\n\n".join(filter(None, [*paragraphs, self._say(closing)])) + "\n"

    @property
    def one_line(self) -> str:
        pieces: list[str | None] = []
        for part in self.parts:
            pieces += [f"{part.id}: {part.headline}.", part.measures, *part.lines]
            pieces += [*self._how_to_reply(part), part.answer_link]
        return " ".join(filter(None, pieces))

    @property
    def short(self) -> str:
        first = self.parts[0]
        tail = [*self._others(), *self._how_to_reply(first)]
        return short_form(first.head, first.answer_link, self._brief(), tail)

    @property
    def spoken(self) -> str:
        first = self.parts[0]
        keys = msg("To acknowledge, key in {code}.", code=" ".join(first.reply_code or ""))
        keypad = [self._say(keys)] if self.takes_replies and first.reply_code else []
        return " ".join([first.head, *self._brief(), *self._others(), *keypad])

    def _brief(self) -> list[str]:
        again = [] if self.kind == "notice" else [self._say(msg("Still waiting:"))]
        return [*again, *self.parts[0].brief]

    def _others(self) -> list[str]:
        ids = {part.id: part.train for part in self.parts}
        names = [train or id for id, train in ids.items()][1:]
        if len(names) > _MOST_NAMED:
            return [self._say(msg("{count} more cases wait.", count=len(names)))]
        return [self._say(msg("Also waiting: {cases}.", cases=listed(names)))] if names else []

    def _how_to_reply(self, part: CasePart) -> list[str]:
        text = msg("Reply {code} to acknowledge.", code=part.reply_code or "")
        return [self._say(text)] if self.takes_replies and part.reply_code else []

    def _say(self, text: Text) -> str:
        return renderer(self.language)(text)
