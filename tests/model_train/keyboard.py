"""How what happened gets into the product: at once or late, twice, out of order, wrongly."""

from dataclasses import dataclass, field
from datetime import datetime
from math import inf

from tests.model_train.train import Alarm, Position

SIGHTINGS = ("train_stopped", "stop_missed", "departed")
PERMISSIONS = ("released", "move_authorised", "run_authorised")


class Fault(AssertionError):
    """The product did something that the model forbids."""

    def __init__(self, rule, detail):
        super().__init__(f"{rule}: {detail}")
        self.rule = rule


@dataclass(eq=False)
class Note:
    """What a person wrote on paper, to be typed in."""

    who: str
    report: dict
    # It may be entered in any of these.
    alarms: list[Alarm]
    # Where the train was once this had happened, if the report says.
    position: Position | None = None
    # What the journal's sentence about it must repeat.
    repeats: list[str] = field(default_factory=list)
    # Its place is enough to put it in order, so it may be entered late without its time.
    needs_no_time: bool = False
    # It is the stop at the end of a move backwards.
    turns: bool = False
    # Later events have made it pointless, so the product may refuse it.
    outdated: bool = False
    at: datetime | None = None
    number: int = 0

    @property
    def type(self):
        return self.report["type"]


class Keyboard:
    def __init__(self, driver, dice, story):
        self.driver, self.dice, self.story = driver, dice, story
        self.late, self.twice = dice.choice([0, 0.25, 0.7]), dice.choice([0, 0.2])
        self.backlog: list[Note] = []
        self.entered: list[Note] = []
        # A wrong report that still stands: (who, alarm, seq).
        self.mistake = None
        self._written = 0

    @property
    def up_to_date(self):
        return not (self.backlog or self.mistake)

    @property
    def last_sighting(self):
        """Where the train last was, as far as the product has been told."""
        seen = [note for note in self.entered if note.position]
        # A new number gives the way that the train faces, but does not say that it has stopped.
        untyped = min((note.number for note in self.backlog if note.position), default=inf)
        seen = [note for note in seen if note.type != "train_renumbered" or note.number < untyped]
        return max(seen, key=lambda note: note.number).position if seen else None

    @property
    def reversed_on_paper_only(self):
        """A new direction is typed in, but not yet the stop at which the train reversed."""
        stops = [note.number for note in self.backlog if note.type == "train_stopped"]
        renumbered = (note for note in self.entered if note.type == "train_renumbered")
        return any(note.number > stop for note in renumbered for stop in stops)

    @property
    def returned_on_paper_only(self):
        """Without the stop, leaving a move back's start again reads like the start of that move."""
        stops = [note for note in self.backlog if note.type == "train_stopped"]
        return any(note.turns for note in self.entered) and any(
            note.type == "departed"
            and note.number > stop.number
            and note.report["place"] == stop.report["place"]
            for note in self.entered
            for stop in stops
        )

    @property
    def passed(self):
        """The places that the train is reported to have left or missed."""
        gone = (note for note in self.entered if note.type in ("departed", "stop_missed"))
        return {note.report["place"] for note in gone}

    def write(self, note, *, at_once=False):
        self.driver.wait(self.dice.choice([1, 2, 5]))
        self._written += 1
        note.at, note.number = self.driver.now(), self._written
        if not at_once and self.dice.chance(self.late):
            self.story.add(f"(on paper: {note.who} {note.report})", "late")
            self.backlog.append(note)
            return
        if at_once or note.type in PERMISSIONS:
            self.catch_up()
        self.backlog.append(note)
        self._enter(note, dated=False)

    def do_some_typing(self):
        if self.mistake and self.dice.chance(0.4):
            self._correct()
        while self.backlog and self.dice.chance(0.3):
            note = self.dice.choice(self.backlog)
            if note is not self.backlog[0]:
                self.story.features.add("out of order")
            self._enter(note, dated=not (note.needs_no_time and self.dice.chance(0.5)))
        if self.entered and not self.mistake and self.dice.chance(self.twice):
            self._enter_again()

    def catch_up(self):
        if self.mistake:
            self._correct()
        while self.backlog:
            self._enter(self.backlog[0], dated=True)

    def post(self, alarm, who, report):
        self.driver.wait(1)
        answer = self.driver.report(alarm.id, who, report)
        outcome = "" if answer.accepted else f" REFUSED: {answer.text}"
        self.story.add(f"{alarm.id} {who}: {report}{outcome}")
        return answer

    def get_wrong(self, alarm, who, report):
        """The product cannot know that it is wrong, but may refuse it for another reason."""
        self.story.add("(by mistake:)", f"wrong {report['type']}")
        answer = self.post(alarm, who, report)
        if answer.accepted:
            self.mistake = who, alarm, answer.seq

    def _correct(self):
        (who, alarm, seq), self.mistake = self.mistake, None
        answer = self.post(alarm, who, {"type": "corrected", "seq": seq, "reason": "A slip"})
        if not answer.accepted:
            raise Fault("refused", f"a correction: {answer.text}")

    def _enter(self, note, *, dated):
        time = {"occurred_at": note.at.isoformat()} if dated else {}
        answer = self.post(self.dice.choice(note.alarms), note.who, note.report | time)
        all_before_it_are_in = note is self.backlog[0] and not self.mistake
        if answer.accepted:
            self.backlog.remove(note)
            self.entered.append(note)
            if all_before_it_are_in and (
                left_out := [w for w in note.repeats if w not in answer.text]
            ):
                raise Fault("limit not repeated", f"{left_out} is not in: {answer.text}")
        elif note.outdated and all_before_it_are_in:
            self.backlog.remove(note)
        elif all_before_it_are_in or note.type == "departed":
            raise Fault("refused", f"{note.who} {note.report}: {answer.text}")

    def _enter_again(self):
        """Somebody else has heard of a sighting too, or its reporter doubts that it went in."""
        sightings = [note for note in self.entered if note.type in SIGHTINGS]
        if not sightings:
            return
        note = self.dice.choice(sightings)
        just_now = note.number == self._written and not self.backlog
        time = {} if just_now else {"occurred_at": note.at.isoformat()}
        self.story.add("(again:)", "twice")
        answer = self.post(self.dice.choice(note.alarms), note.who, note.report | time)
        if not (answer.accepted or self.backlog):
            raise Fault("refused", f"the repeat of {note.report}: {answer.text}")
