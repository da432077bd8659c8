from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History

from review.evidence import history_schema as schema


def fields_of(ours, theirs):
    for field in ours.fields:
        yield field, (its := theirs.fields_by_name[field.name])
        if field.message_type:
            yield from fields_of(field.message_type, its.message_type)


def test_every_field_is_temporals_own():
    pairs = list(fields_of(schema.BareHistory.DESCRIPTOR, History.DESCRIPTOR))
    assert len(pairs) > 30
    for ours, theirs in pairs:
        assert (ours.number, ours.is_repeated) == (theirs.number, theirs.is_repeated), ours.name
        assert ours.type == theirs.type or theirs.enum_type, ours.name


def test_the_event_types_are_temporals_own():
    ours = schema.SCHEDULED, schema.COMPLETED, schema.MARKER, schema.ASKED, schema.ANSWERED
    assert [EventType.Name(number).removeprefix("EVENT_TYPE_") for number in ours] == [
        "ACTIVITY_TASK_SCHEDULED",
        "ACTIVITY_TASK_COMPLETED",
        "MARKER_RECORDED",
        "WORKFLOW_EXECUTION_UPDATE_ACCEPTED",
        "WORKFLOW_EXECUTION_UPDATE_COMPLETED",
    ]
