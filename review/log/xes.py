"""XES (IEEE 1849). A trace is an alarm."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

from review.log.traces import Trace

_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<log xes.version="1849-2016" xes.features="" xmlns="http://www.xes-standard.org/">
<extension name="Concept" prefix="concept" uri="http://www.xes-standard.org/concept.xesext"/>
<extension name="Time" prefix="time" uri="http://www.xes-standard.org/time.xesext"/>
<extension name="Organizational" prefix="org" uri="http://www.xes-standard.org/org.xesext"/>
<classifier name="Step" keys="concept:name"/>
<string key="concept:name" value="Wayside"/>
"""


def write_xes(traces: Iterable[Trace], out: BinaryIO, language: str) -> None:
    out.write(_HEAD.encode())
    for trace in traces:
        own = {"concept:name": trace.id, "run": trace.run, "train": trace.train}
        own |= {"detector": trace.detector, "detector_id": trace.detector_id}
        own |= {"wagons": " ".join(trace.wagons) or None}
        lines = [f"<trace>{_attributes({**own, **trace.attributes})}"]
        for event in trace.events:
            words = {"concept:name": event.step, "step_id": event.step_id, "place": event.place}
            words |= {"org:resource": event.post, "post_id": event.post_id}
            lines.append(
                f'<event>{_attributes(words)}<date key="time:timestamp" value="{event.time}"/>'
                f'<date key="entered_at" value="{event.entered_at}"/></event>'
            )
        out.write("\n".join([*lines, "</trace>\n"]).encode())
    out.write(b"</log>\n")


def _attributes(values: Mapping[str, str | int | bool | None]) -> str:
    return "".join(_attribute(key, value) for key, value in values.items() if value is not None)


@lru_cache(maxsize=4096, typed=True)
def _attribute(key: str, value: str | int | bool) -> str:
    if isinstance(value, str):
        return f'<string key="{key}" value={quoteattr(value)}/>'
    kind = "boolean" if isinstance(value, bool) else "int"
    return f'<{kind} key="{key}" value="{str(value).lower()}"/>'
