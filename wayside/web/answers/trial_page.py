"""The page of a test message's link, on which a person confirms that it came."""

from datetime import timedelta

from fastapi import Response
from sqlalchemy import Connection

from activities.answer_links import TRIAL_PATH
from register import clock
from register.journals import setup_log
from register.people import links, trials
from register.people.trials import Trial
from states.core.parties import SYSTEM
from wayside.refusals import Refusal
from wayside.services.people.links import UNKNOWN
from wayside.web.answers.frame import ByLink, LinkContext, link_router

router = link_router(TRIAL_PATH)


@router.api_route("/{token}", methods=["GET", "HEAD"])
async def show(ctx: ByLink) -> Response:
    return await ctx.page("trial.html", trial=await _trial(ctx))


@router.post("/{token}")
async def confirm(ctx: ByLink) -> Response:
    id = (await _trial(ctx)).id

    def record(db: Connection) -> None:
        if any(not trial.confirmed_at for trial in trials.by_ids(db, [id])):
            trials.update(db, id, confirmed_at=clock.now(), failure=None)
            setup_log.add(db, SYSTEM, trials.by_ids(db, [id])[0].text, change="test_confirmed")

    await ctx.write(record)
    return ctx.back_to(TRIAL_PATH, "confirmed")


async def _trial(ctx: LinkContext) -> Trial:
    oldest = clock.now() - timedelta(seconds=ctx.services.settings.links.valid_for)
    for trial in await ctx.read(trials.by_ids, [links.digest_of(ctx.secret)]):
        if trial.sent_at > oldest:
            return trial
    raise Refusal(404, UNKNOWN)
