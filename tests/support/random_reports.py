"""Random reports on the alarms of one train: half of them the next duty, some late or wrong."""

import random
from datetime import timedelta

from tests.support.story import Railway, sites

OFFICES = ["line_dispatcher", "regional_controller", "undertaking", "other_undertaking"]
WAGONS = {12: "315500000013", 20: "315500000021"}
NEIGHBOURS = {"fuzesabony-hotbox": "fuzesabony-scale", "fuzesabony-scale": "fuzesabony-hotbox"}


class Play:
    """`steps` is all that was done, and `Play(steps)` does it again."""

    def __init__(self, steps=()):
        self.railway, self.steps, self._seqs = Railway(), [], {}
        for step in steps:
            self.do(*step)

    @property
    def stories(self):
        return self.railway.stories

    def do(self, key, alarm, who, type, fields):
        self.steps.append((key, alarm, who, type, fields))
        self.railway.wait(fields["seconds"] if type == "wait" else 2)
        if type == "open":
            self.railway.open(**fields)
        elif type == "repeat":
            self.stories[alarm].repeat(fields)
        elif type != "wait":
            return self._report(key, self.stories[alarm], who, type, dict(fields))
        return True

    def _report(self, key, story, who, type, fields):
        if "ago" in fields:
            fields["occurred_at"] = (story.now - timedelta(seconds=fields.pop("ago"))).isoformat()
        if type == "corrected":
            fields["seq"] = self._seqs.get(fields.pop("step"), 1)
        accepted = not story.attempt(who, type, **fields).reasons
        if accepted:
            own = [e for e in story.entries("report") if e.data["type"] == type]
            self._seqs[key] = own[-1].seq
        else:
            self.steps.pop()
        return accepted


def random_play(detector, seed):
    dice, play = random.Random(f"{detector}/{seed}"), Play()
    way = dice.choice(["odd", "even", "odd", "even", None])
    number = dice.choice([{"odd": "501", "even": "502", None: None}[way]] * 5 + [None])
    second_at = dice.choice([0, 0, 5, 15, None]) if detector in NEIGHBOURS else None
    play.do(-1, 0, None, "open", _alarm(detector, way, number, dice))
    for key in range(dice.choice([12, 20, 30])):
        if key == second_at:
            play.do(key, 1, None, "open", _alarm(NEIGHBOURS[detector], way, number, dice))
        else:
            _step(play, key, dice)
    return play


def _alarm(detector, way, number, dice):
    findings = [_finding(sites()[detector], 12, dice)]
    return {
        "detector": detector,
        "direction": way,
        "train": {"number": number},
        "findings": findings,
    }


def _finding(site, axle, dice):
    level = dice.choice([*site.levels, next(iter(site.levels))])
    both = {"axle": axle, "vehicle": WAGONS[axle]}
    return {"level": level} | dice.choice(
        [both, both, {"axle": axle}, {"vehicle": WAGONS[axle]}, {}]
    )


def _step(play, key, dice):
    alarm, roll = dice.randrange(len(play.stories)), dice.random()
    case = play.stories[alarm].case
    late = {"ago": dice.choice([1, 3, 7, 15])} if dice.random() < 0.12 else {}
    made = [step for step in play.steps if step[1] == alarm and step[2]]
    if roll < 0.04:
        play.do(key, alarm, None, "wait", {"seconds": dice.choice([5, 100])})
    elif roll < 0.06:
        play.do(key, alarm, None, "repeat", _finding(case.site, dice.choice([12, 20]), dice))
    elif roll < 0.11 and made:
        earlier, _, who, *_ = dice.choice(made[-6:])
        play.do(key, alarm, who, "corrected", {"step": earlier, "reason": "r"})
    elif roll < 0.7 and (duties := [duty for duty in case.open_duties() if duty.report]):
        duty = dice.choice(duties)
        who = duty.owner.name if duty.owner.role == "station" else duty.owner.role
        values = {name: value for name, value in duty.values.items() if value}
        play.do(key, alarm, who, duty.report, _fields(duty.report, case, dice) | values | late)
    else:
        types = [name for name, kind in case.reports.items() if not kind.internal]
        type = dice.choice([*types, *["departed", "train_stopped", "stop_missed"] * 3])
        fields = _fields(type, case, dice) | late
        people = [*dice.sample([*case.site.stations, *OFFICES], 3), fields.get("place")]
        if type != "corrected":
            any(
                play.do(key, alarm, who, type, fields)
                for who in people
                if who not in (None, "km 12")
            )


def _fields(type, case, dice):
    pick, place = dice.choice, dice.choice([*case.site.stations, "km 12"])
    outcome = pick(["fit", "fit", "fit", "restricted", "vehicle_detached", "inconclusive"])
    result = {
        "restricted": {"speed_kmh": 20, "destination": place},
        "vehicle_detached": pick([{}, {"vehicle": pick(list(WAGONS.values()))}]),
    }.get(outcome, {})
    looked_at = [{"axles": [12]}, {"axles": [12, 20]}, {"vehicles": [WAGONS[12]]}]
    parts = [{}, {}, {"at": pick(["open_line", "entry_signal", "station", "exit_signal"])}]
    return {
        "train_stopped": {"place": place} | pick(parts),
        "stop_missed": {"place": place},
        "next_place_named": {"place": place, "confirmed": True},
        "block_signals_set": {"place": place},
        "departed": pick([{}, {"place": place}]),
        "train_identified": {
            "train": pick(["501", "502", "502-1"]),
            "direction": pick(["odd", "even", None]),
            "freight": pick([True, False, None, None]),
            "undertaking": pick([None, "Example Cargo", "EXAMPLE CARGO", "Another Rail"]),
        },
        "train_renumbered": {
            "train": pick(["601", "602"]),
            "direction": pick(["odd", "even", None]),
        },
        "run_joined": {"alarm": pick(["A1", "A2"])},
        "permit_confirmed": {"permit": pick(["65", "individual"]), "axle": pick([12, 20])},
        "informed": {"party": pick(OFFICES[:3])},
        "inspected": {"outcome": outcome, "reported_by": "x", **result}
        | pick([*looked_at, {"whole_train": True}]),
        "ready": {"reported_by": "x"},
        "ready_withdrawn": {"reported_by": "x", "reason": "r"},
        "crew_inspected": {"outcome": pick(["may_move", "may_move", "must_not_move"])}
        | {"findings": "f", "to": place, "speed_kmh": 20},
        "point_designated": {"place": place},
        "written_order_issued": {"speed_kmh": 40},
        "written_order_handed_over": {"received_by": "driver", "method": "in_person"},
        "permit_announced": {"to": place},
        "dismissal_proposed": {"kind": "false", "reason": "r"},
        "dismissal_rejected": {"reason": "r"},
        "restriction_lifted": {"reason": "r"},
        "stop_retracted": {"reason": "r"},
    }.get(type, {})
