"""How each entry of the journal changes the facts.

Nothing here trusts what the server concluded. Of its entries only the deeds are read: orders sent
and ended, and escalations.
"""

from common.names import find, same
from review.checker.alarm.format_1.facts import Facts
from rulebook.plans.plan import Plan
from states.core.records import Entry


class Reader(Facts):
    def learn(self, entry: Entry) -> None:
        data = entry.data
        if entry.kind == "report":
            self.latest = entry
            if handler := getattr(self, f"_on_{data['type']}", None):
                handler(entry)
                self._drop_what_no_longer_counts()
        elif entry.kind == "order" and data["action"] == "stop":
            self.where.orders[data["key"]] = entry
            self.where.ordered_places += data["places"]
        elif entry.kind == "order_ended":
            self.where.orders.pop(data["key"], None)
        elif entry.kind == "escalation":
            self.escalated.add(data["duty"])

    def _drop_what_no_longer_counts(self) -> None:
        if self.uninspected() is not None:
            self.ready = None
        if self.order_written and self.where.standing and not self.short_of_point:
            self.order_written = self.order_received = None
        if self.where.standing and self.where.went_ahead and (self.release or not self.ready):
            self.where.depart()
        if self.where.standing and not self.where.open_line:
            self._reach_limits([str(self.where.place)])
        if self.held and self.where.gone:
            self._catch_up()
        if self._designated and self._is_behind(self._designated):
            self._designated = None
        if self._reached_for and self._is_behind(self._reached_for):
            self._reached_for = None

    def _reach_limits(self, places: list[str]) -> None:
        ahead = self.inspectors_limits(reached=False)
        self._limit_reached |= {
            done.seq for done in ahead if find(done.data["destination"], places)
        }

    def _overruns(self, entry: Entry) -> bool:
        """Notes the limits that it has passed, and loses the train if the move's end is one."""
        passed, end = self.limits_passed(entry), self.where.moving_to
        self._reach_limits(passed)
        if not (end and end in passed):
            return False
        seen = [name for name in self._beyond(end) if find(name, self._named_by(entry))]
        if self.on_ladder(last := [end, *seen][-1]):
            self.where.leave(self.plan, last)
        else:
            self.where.pass_all(self.plan)
        self._lose_train()
        return True

    def _is_behind(self, place: str) -> bool:
        here = self.where.place
        if here and self.on_ladder(place) and (self.on_ladder(here) or self._past_ladder(here)):
            return not find(place, self._onward(here)) or self.where.has_passed(place)
        return self.where.has_passed(place)

    def _on_train_identified(self, entry: Entry) -> None:
        train, plan = self.known.train, self.plan
        other = train.is_not(entry.data["train"])
        self.known.identify(entry.data, other)
        if other:
            self.crew_told, self.inspections, self.where.left = None, {}, []
        if plan.direction != self.plan.direction:
            self._designated = self._reached_for = None
        if other or any(f not in plan.stopping_findings for f in self.plan.stopping_findings):
            self._void_clearance()
        turned = set(plan.directions) != set(self.plan.directions)
        if self.must_stop and turned and self.where.stop and not self._fits(self.where.stop, plan):
            self._doubt_the_train()
        if train.undertaking and not same(train.undertaking, self.known.train.undertaking):
            self.ready = None

    def _fits(self, stop: Entry, before: Plan) -> bool:
        """Whether a train of the direction now known could have made this stop."""
        place = stop.data["place"]
        if before.direction or find(place, self.site.stations):
            return bool(self.on_ladder(place))
        points = self.site.reporting_points(self.plan.direction)
        posts = stop.actor.posts or self.site.reporting_points()[:1]
        return any(self.on_ladder(post) or find(post, points) for post in posts)

    def _on_permit_confirmed(self, entry: Entry) -> None:
        self.known.add_permit(entry.data)

    def _on_findings_added(self, entry: Entry) -> None:
        stopping, held = self.plan.stopping_findings, self.held
        if self.known.add_findings(entry.data):
            self.doubt, self.dismissal, self.last_news = None, None, entry
            if held or self.plan.stopping_findings != stopping:
                self._void_clearance()

    def _on_dismissal_proposed(self, entry: Entry) -> None:
        self.doubt = entry

    def _on_dismissal_rejected(self, entry: Entry) -> None:
        self.doubt = None

    def _on_dismissal_confirmed(self, entry: Entry) -> None:
        # On one person's word the alarm stands, and every rule goes on applying.
        if self.doubt and self.doubt.actor.name != entry.actor.name:
            self.dismissal = entry

    def _on_train_stopped(self, entry: Entry) -> None:
        place, where = entry.data["place"], self.where
        if self.release or where.gone or (where.standing and same(place, where.place)):
            return
        self._reach_limits(self.limits_passed(entry))
        if same(place, self.point):
            self._reached_for = place
        if same(place, where.moving_to) and self._past_ladder(place):
            where.pass_all(self.plan)
        ways = self.on_ladder(place)
        if not self.plan.direction and self.known.train.number and len(ways) == 1:
            self.known.settle_by_stop(ways[0])
        where.stand(entry, self.plan)
        self.ready = None

    def _on_stop_missed(self, entry: Entry) -> None:
        if not self._overruns(entry):
            self.where.miss(self.plan, entry.data["place"], entry.data.get("at"))

    def _on_stop_retracted(self, entry: Entry) -> None:
        if self.known.forget_stop():
            self._designated = None
        self._doubt_the_train()

    def _doubt_the_train(self) -> None:
        self.crew_told, self.inspections = None, {}
        self._lose_train()

    def _on_departed(self, entry: Entry) -> None:
        where = self.where
        if where.knows_of(entry):
            return
        if not self.held:
            named = self._named_by(entry)
            where.left += [name for name in self.site.stopping_places() if find(name, named)][:1]
            where.depart()
        elif where.moving_to:
            self._overruns(entry)
        else:
            if where.open_line and where.place and not self._named_by(entry):
                where.leave_open_line(self.plan, where.place)
            else:
                self._leave(self._left_from(entry))
            self._lose_train()

    def _on_left_on_other_release(self, entry: Entry) -> None:
        self.where.went_ahead = True

    def _left_from(self, entry: Entry) -> str | None:
        where, named = self.where, self._named_by(entry)
        ordered = [place for order in where.orders.values() for place in order.data["places"]]
        ladders = [p for r in self.plan.directions.values() for g in r.ladder for p in g.places]
        ahead = self._onward(where.place) if where.stop else ordered + ladders
        return next((place for place in ahead if find(place, named)), where.place)

    def _leave(self, place: str | None) -> None:
        if place and self._past_ladder(place):
            self.where.pass_all(self.plan)
        elif place:
            self.where.leave(self.plan, place)

    def _catch_up(self) -> None:
        for place in (self.where.place, *self.where.left):
            self._leave(place)
        self._lose_train()

    def _on_crew_notified(self, entry: Entry) -> None:
        self.crew_told = entry

    def _on_crew_inspected(self, entry: Entry) -> None:
        self.crew_verdict = entry
        if entry.data["outcome"] == "must_not_move":
            self.ready = None

    def _on_inspected(self, entry: Entry) -> None:
        self.inspections |= dict.fromkeys(entry.data["axles"], entry)
        if self.held or entry.data["outcome"] != "fit":
            self.ready = None
            self._revoke_release()

    def _on_ready(self, entry: Entry) -> None:
        self.ready = entry

    def _on_ready_withdrawn(self, entry: Entry) -> None:
        self.ready = self.crew_verdict = None
        self._revoke_release()

    def _on_released(self, entry: Entry) -> None:
        self.release = entry

    def _on_move_authorised(self, entry: Entry) -> None:
        verdict, self.crew_verdict = self.crew_verdict, None
        self.where.move((verdict and verdict.data.get("to")) or "?")

    def _on_moved_for_other_alarm(self, entry: Entry) -> None:
        if not self.held:
            return
        verdict, end = self.crew_verdict, None
        if self.short_of_point:
            end = self._reached_for = self.point
        elif verdict and verdict.data["outcome"] == "may_move" and not self.ready:
            end = verdict.data.get("to")
        self.crew_verdict = None
        self.where.move(end or entry.data["to"])

    def _on_point_designated(self, entry: Entry) -> None:
        if not same(self.point, entry.data["place"]):
            self.order_written = self.order_received = None
        self._designated = entry.data["place"]

    def _on_written_order_issued(self, entry: Entry) -> None:
        self.order_written, self.order_received = entry, None

    def _on_written_order_handed_over(self, entry: Entry) -> None:
        self.order_received = entry

    def _on_run_authorised(self, entry: Entry) -> None:
        self._reached_for = self.point
        self.where.move(self.point or "?")

    def _void_clearance(self) -> None:
        self.inspections = self.doubts
        self.crew_verdict = self.ready = self.order_written = self.order_received = None
        if self.must_stop:
            self._revoke_release()

    def _revoke_release(self) -> None:
        if self.release and self.where.gone:
            self._catch_up()
        self.release = None

    def _lose_train(self) -> None:
        self.where.lose()
        self.crew_verdict = self.ready = self.release = None
        self.order_written = self.order_received = self._reached_for = None
