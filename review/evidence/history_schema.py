"""The few fields of a Temporal history that the audit reads, under Temporal's names and numbers.

Temporal's own classes come only with its whole API, whose import is a tenth of a small audit.
"""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_Field = descriptor_pb2.FieldDescriptorProto
# By name: the field's number, and its type or its own fields. A list means that it repeats.
Fields = dict[str, tuple[int, Any]]

_TEXT, _NUMBER = _Field.TYPE_STRING, _Field.TYPE_INT64
_PAYLOADS: Fields = {"payloads": (1, [{"data": (2, _Field.TYPE_BYTES)}])}
_META: Fields = {"update_id": (1, _TEXT)}
_SCHEDULED: Fields = {"activity_type": (2, {"name": (1, _TEXT)}), "input": (6, _PAYLOADS)}
_COMPLETED: Fields = {"result": (1, _PAYLOADS), "scheduled_event_id": (2, _NUMBER)}
_MARKER: Fields = {"details": (2, [{"key": (1, _TEXT), "value": (2, _PAYLOADS)}])}
_ASKED: Fields = {
    "accepted_request": (4, {"meta": (1, _META), "input": (2, {"args": (3, _PAYLOADS)})})
}
_ANSWERED: Fields = {"meta": (1, _META), "outcome": (2, {"success": (1, _PAYLOADS)})}
_EVENT: Fields = {
    "event_id": (1, _NUMBER),
    "event_type": (3, _NUMBER),
    "activity_task_scheduled_event_attributes": (15, _SCHEDULED),
    "activity_task_completed_event_attributes": (17, _COMPLETED),
    "marker_recorded_event_attributes": (25, _MARKER),
    "workflow_execution_update_accepted_event_attributes": (46, _ASKED),
    "workflow_execution_update_completed_event_attributes": (48, _ANSWERED),
}
# The `event_type` of each of those five.
SCHEDULED, COMPLETED, MARKER, ASKED, ANSWERED = 10, 12, 25, 41, 43


def _describe(message: descriptor_pb2.DescriptorProto, fields: Fields) -> None:
    for name, (number, kind) in fields.items():
        field = message.field.add(name=name, number=number, label=_Field.LABEL_OPTIONAL)
        if isinstance(kind, list):
            field.label, kind = _Field.LABEL_REPEATED, kind[0]
        if isinstance(kind, dict):
            field.type, field.type_name = _Field.TYPE_MESSAGE, name.title()
            _describe(message.nested_type.add(name=name.title()), kind)
        else:
            field.type = kind


def _history_class() -> Any:
    file, pool = descriptor_pb2.FileDescriptorProto(name="h"), descriptor_pool.DescriptorPool()
    _describe(file.message_type.add(name="History"), {"events": (1, [_EVENT])})
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("History"))


BareHistory = _history_class()
