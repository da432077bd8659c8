"""The reader's words for the ids of duties, steps and posts."""

from common.text import Text, joined, msg, verbatim
from states.alarm.case import AlarmCase
from states.core.parties import ROLE_TITLES

# A duty's own sentence names a place or an axle, so figures over many cases need these.
DUTIES = {
    "acknowledge": msg("Acknowledge the alarm"),
    "identify_train": msg("Identify the train"),
    "confirm_train": msg("Say which train it is"),
    "settle_direction": msg("Settle the direction"),
    "call_station": msg("Phone the stop order through"),
    "settle_run": msg("Say whether it is the same train"),
    "notify_other_crews": msg("Tell the other crews"),
    "lift_block_signals": msg("Take the block signals off Stop"),
    "call_off": msg("Call the order off by phone"),
    "take_over": msg("Take the train over from another territory"),
    "check_restore": msg("Check the case after a restore"),
    "stop_train": msg("Stop the train"),
    "name_next_place": msg("Name the next place to stop"),
    "name_next_station": msg("Name the next station"),
    "notify_crew": msg("Tell the crew"),
    "notify_entry_speed": msg("Tell the crew how to enter"),
    "inform_line_dispatcher": msg("Inform the line dispatcher"),
    "inform_regional_controller": msg("Inform the regional controller"),
    "inform_undertaking": msg("Inform the undertaking"),
    "report_overload": msg("Report the overload"),
    "announce_permit": msg("Announce the overload"),
    "crew_inspection": msg("Record the crew's inspection"),
    "inspect": msg("Have the train inspected"),
    "detach_vehicle": msg("Have the vehicle detached"),
    "report_ready": msg("Report the train ready"),
    "designate_point": msg("Designate the technological point"),
    "inform_point": msg("Inform the technological point"),
    "issue_written_order": msg("Write the order"),
    "hand_over_written_order": msg("Hand the written order over"),
    "authorise_run": msg("Send it on to the technological point"),
    "release": msg("Release the train"),
    "confirm_departure": msg("Confirm the departure"),
    "review_incident": msg("Look at the incident"),
    "decide_dismissal": msg("Decide on a false or test alarm"),
    "phone": msg("Phone a message that did not get through"),
    "answer_advisory": msg("Answer the advisory"),
    "inspect_track": msg("Have the track looked at"),
    "report_fault": msg("Report the detector's fault"),
    "repair": msg("Have the detector repaired"),
    "record_removal": msg("Remove the detector"),
    "refit": msg("Refit the detector"),
    "review_early_removal": msg("Look at an early removal"),
    "tell_other_station": msg("Tell the other station"),
    "log_notice": msg("Log the other station's notice"),
}

_STEPS = {
    "opened": msg("Alarm raised"),
    "stop_ordered": msg("Stop ordered"),
    "precaution_ordered": msg("Precaution ordered"),
    "acknowledged": msg("Alarm acknowledged"),
    "stop_missed": msg("Stop missed"),
    "train_identified": msg("Train identified"),
    "next_place_named": msg("Next place named"),
    "informed_line_dispatcher": msg("Line dispatcher informed"),
    "informed_regional_controller": msg("Regional controller informed"),
    "informed_undertaking": msg("Undertaking informed"),
    "crew_inspected": msg("Inspected by the crew"),
    "inspected": msg("Inspected"),
    "ready": msg("Reported ready"),
    "released": msg("Released"),
    "closed": msg("Closed"),
    "reopened": msg("Opened again"),
}


def duty_title(name: str) -> Text:
    return DUTIES.get(name) or _spelt_out(name)


def step_title(name: str) -> Text:
    report = AlarmCase.reports.get(name)
    return _STEPS.get(name) or (report.label if report else _spelt_out(name))


def post_title(post: str) -> Text:
    """Of what `course.post_of` gives."""
    role, _, territory = post.partition(":")
    if role not in ROLE_TITLES:
        return verbatim(post)
    return (
        joined([ROLE_TITLES[role], verbatim(territory)], ", ") if territory else ROLE_TITLES[role]
    )


def _spelt_out(name: str) -> Text:
    """For a name that only an earlier release had."""
    return verbatim(name.replace("_", " "))
