"""The board, the stream, search and the books, over plain HTTP."""

import html
import json
import re
from datetime import datetime, timedelta

import pytest

from common.text import LOCAL_ZONE
from register.access import accounts
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.server import Server
from tests.wayside.web.console.acting import open_in_this_process, reports_in


def on_board(client, path="/"):
    """The first alarm of each card or row."""
    return re.findall(r'id="case-.*?href="/cases/([\w-]+)"', client.get(path).text, re.S)


def card_of(client, id):
    """The words of the card that has this alarm, without the markup."""
    cards = re.findall('<article id="case-.*?</article>', client.get("/").text, re.S)
    [card] = [card for card in cards if f'href="/cases/{id}"' in card]
    return " ".join(re.sub("<.*?>", " ", card).split()).replace(" ,", ",")


def found(client, path):
    page = client.get(path).text
    older = re.search(r'rel="next" href="(.*?)"', page)
    ids = re.findall(r'<td class="nowrap"><a href="/cases/([\w-]+)"', page)
    return ids, older and html.unescape(older[1])


def news_in(stream):
    return (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))


def test_the_most_urgent_comes_first_and_dispatchers_see_the_whole_area(server):
    standing, yellow = server.raise_alarm(alarm()), server.raise_alarm(alarm())
    red, far = server.raise_alarm(alarm(level="red")), server.raise_alarm(alarm("szob-scale", "R3"))
    server.report(standing, "Szajol", "train_stopped", place="Szajol")
    assert on_board(Client(server, "Szajol")) == [red, yellow, standing]
    controller = Client(server, "regional_controller")
    assert set(on_board(controller)) == {red, yellow, standing, far}
    assert (on_board(controller)[0], on_board(controller)[-1]) == (red, standing)


def test_the_stream_follows_another_process_and_leaves_other_boards_alone(server):
    near, far = Client(server, "Nagykanizsa"), Client(server, "other_undertaking")
    with near.stream("GET", "/live") as one, far.stream("GET", "/live") as other:
        near_news, far_news = news_in(one), news_in(other)
        near_before, far_before = next(near_news), next(far_news)
        id = open_in_this_process(server, alarm("nagykanizsa-scale", "R3"))

        heard = next(news for news in near_news if news["position"] > near_before["position"])
        assert heard["board"] != near_before["board"]
        assert (id in heard["topics"], heard["sounding"]) == (True, 1)
        heard = next(news for news in far_news if news["position"] >= heard["position"])
        assert (heard["board"], heard["topics"]) == (far_before["board"], [])

        with server.register() as database, database.writing() as db:
            accounts.set_disabled(db, "other_undertaking", True)
        assert list(far_news)[-1] == {"signedOut": True}


def test_a_card_offers_no_release_while_another_alarm_holds_the_train(server):
    sent, box = alarm("nagykanizsa-scale", "R3", "even"), Client(server, "Bajcsa")
    id = server.raise_alarm(sent)
    server.clear(id, "Bajcsa")
    assert 'data-report="released"' in box.get("/").text
    other = server.raise_alarm(sent | {"passage": "a second one"})
    assert 'data-report="released"' not in box.get("/").text
    for words in ("Bajcsa not released", other):
        assert words in card_of(box, id)


def test_a_card_says_what_must_not_be_overlooked(server):
    szajol, id = Client(server, "Szajol"), server.raise_alarm(alarm(level="red"))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    assert "Block signals are still at Stop" in card_of(szajol, id)
    limit = {"outcome": "restricted", "speed_kmh": 30, "destination": "Szolnok"}
    server.report(id, "undertaking", "inspected", axles=[12], **limit)
    assert "At most 30 km/h, as far as Szolnok." in card_of(szajol, id)
    server.report(id, "Szajol", "departed")
    server.report(id, "line_dispatcher", "acknowledged")
    assert "The train left without being released." in card_of(szajol, id)

    waived = server.raise_alarm(alarm("nagykanizsa-scale", "R2", train={"freight": False}))
    assert "it is not a freight train" in card_of(Client(server, "Nagykanizsa"), waived)


def test_the_timeline_leaves_out_the_bookkeeping_unless_asked(server):
    szajol, path = Client(server, "Szajol"), f"/cases/{server.raise_alarm(alarm())}"
    short, whole = (
        set(re.findall(r'<li class="entry-(\w+)', szajol.get(path + query).text))
        for query in ("", "?whole=true")
    )
    assert {"opened", "order"} <= short
    assert whole - short == {"duty"}


def test_the_card_of_an_unknown_train_names_each_direction_and_whom_to_call(server):
    id = server.raise_alarm(alarm(level="red", direction=None, train={"number": None}))
    board = Client(server, "Szajol").get("/").text
    card = re.search(f'href="/cases/{id}".*?</article>', board, re.S)[0]
    assert re.findall(r'<small class="tag">(\w+)', card) == ["odd", "even"]
    assert "Call: <strong>line dispatcher" in card


def test_a_form_sent_twice_makes_one_alarm_and_one_report(server):
    szajol = Client(server, "Szajol")
    form = {"key": "once", "detector": "szajol-hotbox", "level": "red", "note": "Smoke"}
    [path] = {szajol.submit("/raise", **form).headers["location"] for _ in range(2)}
    assert szajol.submit("/raise", **form, axle=4).headers["location"] != path
    seen = re.search(r'name="seen" value="(\d+)"', szajol.get(path).text)[1]
    for _ in range(2):
        answer = szajol.submit(f"{path}/reports", type="stop_missed", place="Szajol", seen=seen)
        assert answer.status_code == 303
    assert reports_in(server, path.rsplit("/", 1)[1]) == ["note", "stop_missed"]


def test_several_axles_and_a_later_finding_make_one_case(server):
    szajol, form = Client(server, "Szajol"), {"detector": "szajol-hotbox", "level": "yellow"}
    path = szajol.submit("/raise", **form, key="k", axle="37., 38").headers["location"]
    id = path.rsplit("/", 1)[1]
    assert f'href="/raise/{id}"' in szajol.get(path).text
    form |= {"level": "red", "axle": 40}
    assert Client(server, "Szob").submit(f"/raise/{id}", **form).status_code == 403
    for _ in range(2):
        assert szajol.submit(f"/raise/{id}", **form).headers["location"] == path
    assert "axle 40, red axle 37, yellow axle 38, yellow" in card_of(szajol, id)
    assert reports_in(server, id) == ["findings_added"]


@pytest.mark.parametrize(
    ("language", "fields", "complaint"),
    [
        ("en", {"axle": "twelve"}, "Axle: should be a whole number."),
        ("hu", {"axle": "1001"}, "Tengely: "),
        ("en", {"number": "45\x00218"}, "Train number: contains a control character."),
        ("en", {"level": "R1"}, "one of its levels"),
        ("en", {"detector": "szob-scale", "level": "R1"}, "one of your detectors"),
        ("en", {"note": "x" * 100_000}, "The form is too large."),
    ],
)
def test_a_faulty_form_names_the_field(server, language, fields, complaint):
    form = {"key": "k", "detector": "szajol-hotbox", "level": "red"} | fields
    answer = Client(server, "Szajol", language).submit("/raise", **form)
    assert answer.status_code in (413, 422)
    assert complaint in answer.text


def test_the_board_and_the_search_are_paged(server):
    wagon = [{"level": "R4", "axle": 3, "vehicle": "247442204662"}]
    sent = [alarm("fuzesabony-scale", direction="even", findings=wagon) for _ in range(27)]
    ids = [open_in_this_process(server, message) for message in sent]
    client = Client(server, "Füzesabony")
    pages = [on_board(client, f"/?page={page}") for page in (1, 2)]
    # The stream's digest covers only the first page, so the second follows every change.
    watched = [re.search('data-watch="(.*?)"', client.get(p).text)[1] for p in ("/", "/?page=2")]
    assert watched == ["board", "board any"]
    assert (len(pages[0]), sorted(pages[0] + pages[1])) == (20, sorted(ids))

    newest, older = found(client, "/search?wagon=24+74+4220+466-2")
    oldest, end = found(client, older)
    assert (len(newest), newest + oldest, end) == (25, ids[::-1], None)

    today = datetime.now(LOCAL_ZONE).date()
    train = f"/search?train={sent[4]['train']['number']}"
    for more, expected in [
        (f"level=R4&detector=fuzesabony-scale&last_day={today}", [ids[4]]),
        ("level=R1", []),
        ("detector=szob-scale", []),
        (f"first_day={today + timedelta(days=1)}", []),
    ]:
        assert found(client, f"{train}&{more}")[0] == expected, more
    assert "First day: should be a date" in client.get("/search?first_day=soon").text


def test_a_station_reads_and_prints_its_logbook(server):
    id = server.raise_alarm(alarm("szob-scale", "R3", "even"))
    server.report(id, "Szob", "train_stopped", place="Szob")
    szob = Client(server, "Szob")
    page = szob.get("/books").text
    assert "The train stands at Szob." in page
    assert re.findall(r'<th scope="row">(\d+)\.', page)[:3] == ["1", "2", "3"]
    link = html.unescape(re.search(r'id="print" href="(.*?)"', page)[1])
    assert szob.get(link).content.startswith(b"%PDF")
    for other in ("day=2020-01-01", "book=fault_book"):
        assert "No entry on this day." in szob.get(f"/books?{other}").text


def test_only_a_training_server_says_so_on_every_page(server, tmp_path):
    assert "TRAINING" not in Client(server, "Szajol").get("/").text
    with Server(tmp_path / "data", training="true") as drill:
        board = Client(drill, "Szajol").get("/").text
        assert "TRAINING" in board
        assert "follow the blue button" in board
        assert "GYAKORLAT" in drill.http.get("/sign-in").text
