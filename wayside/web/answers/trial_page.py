"""The page of a test message's link, on which a person confirms that it came."""

from datetime import timedelta

from fastapi import Request, Response
from sqlalchemy import Connection

from activities.answer_links import TRIAL_PATH
from register import clock
from register.journals import setup_log
from register.people import links, trials
from register.people.trials import Trial
from states.core.parties import SYSTEM
from wayside.refusals import Refusal
from wayside.services.people.links import UNKNOWN
from wayside.web.answers.frame import back_to, link_router, page
from wayside.web.api.requests import services_of

router = link_router(TRIAL_PATH)


@router.api_route("/{token}", methods=["GET", "HEAD"])
async def show(token: str, request: Request) -> Response:
    return page(request, "trial.html", trial=await _trial(token, request))


@router.post("/{token}")
async def confirm(token: str, request: Request) -> Response:
    id = (await _trial(token, request)).id

    def record(db: Connection) -> None:
        if any(not trial.confirmed_at for trial in trials.by_ids(db, [id])):
            trials.update(db, id, confirmed_at=clock.now(), failure=None)
            setup_log.add(db, SYSTEM, trials.by_ids(db, [id])[0].text, change="test_confirmed")

    await services_of(request).database.write(record)
    return back_to(request, f"{TRIAL_PATH}/{token}", "confirmed")


async def _trial(token: str, request: Request) -> Trial:
    services = services_of(request)
    oldest = clock.now() - timedelta(seconds=services.settings.links.valid_for)
    for trial in await services.database.read(trials.by_ids, [links.digest_of(token)]):
        if trial.sent_at > oldest:
            return trial
    raise Refusal(404, UNKNOWN)
