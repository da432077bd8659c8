from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.server import Server
from tests.support.waiting import eventually


def test_a_yellow_alarm_from_detection_to_release(tmp_path):
    gateway = Gateway()
    with Server(
        tmp_path / "data", signalling__url=gateway.url, deadlines__line_dispatcher=1
    ) as server:
        id = server.raise_alarm(alarm())
        [order] = eventually(lambda: gateway.signals(id))
        assert (order["places"], order["at"]) == (["Szajol"], "station")
        assert server.attempt(id, "Szajol", "released").status_code == 409
        eventually(lambda: any(e["kind"] == "escalation" for e in server.case(id)["journal"]))
        server.clear(id)
        assert server.report(id, "Szajol", "released")["released"]
        case = server.inform_chain(id)
        assert case["state"] == "closed"
        server.report(id, "Szajol", "departed")
