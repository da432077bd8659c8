"""The procedures written out a second time, with no site file and no code of the product."""

OVERLOADS = {"R1", "R2", "R3"}
HOTBOX_LADDERS = {
    ("szajol-hotbox", "yellow", "odd"): "station Szajol > entry_signal Millér|Tiszatenyő",
    ("szajol-hotbox", "yellow", "even"): (
        "station Törökszentmiklós > entry_signal Fegyvernek-Örményes"
    ),
    ("szajol-hotbox", "red", "odd"): (
        "block_signals Szajol > block_signals Törökszentmiklós > any_signal Szajol"
    ),
    ("szajol-hotbox", "red", "even"): (
        "entry_signal Törökszentmiklós > exit_signal Törökszentmiklós"
        " > block_signals Törökszentmiklós"
    ),
    ("fuzesabony-hotbox", "yellow", "even"): "station Füzesabony > entry_signal Mezőkövesd|Maklár",
    ("fuzesabony-hotbox", "yellow", "odd"): "station Kál-Kápolna > entry_signal Nagyút",
    ("fuzesabony-hotbox", "red", "even"): "any_signal Füzesabony > any_signal Mezőkövesd|Maklár",
    ("fuzesabony-hotbox", "red", "odd"): "any_signal Kál-Kápolna > any_signal Nagyút",
}
SCALE_ROUTES = {
    ("nagykanizsa-scale", "even"): (["Bajcsa", "Murakeresztúr"], "Murakeresztúr"),
    ("nagykanizsa-scale", "odd"): (["Nagykanizsa"], "Nagykanizsa"),
    ("szob-scale", "even"): (["Szob"], "Szob"),
    ("szob-scale", "odd"): (["Nagymaros", "Verőce"], "Nagymaros"),
    ("fuzesabony-scale", "even"): (["Füzesabony", "Mezőkövesd|Maklár"], "Füzesabony"),
    ("fuzesabony-scale", "odd"): (["Kál-Kápolna", "Nagyút"], "Vámosgyörk"),
}


def expected_plan(alarm):
    detector, findings, train = alarm["detector"], alarm["findings"], alarm.get("train", {})
    ways = _directions(alarm.get("direction"), train.get("number"))
    overloads = [finding for finding in findings if finding["level"] in OVERLOADS]
    runs_on = bool(overloads) and (
        train.get("freight") is False or all(f.get("traction") is True for f in overloads)
    )
    stopping = {
        finding["level"]
        for finding in findings
        if not (runs_on and finding in overloads) and not _permitted(finding, detector, ways)
    }
    return {
        "levels": sorted({finding["level"] for finding in findings}),
        "stop": bool(stopping),
        "inspection": bool(stopping) and (stopping != {"R1"} or detector == "szob-scale"),
        "report_overload": runs_on,
        "directions": {way: _route(detector, stopping, way, train) for way in ways if stopping},
    }


def _directions(by_detector, number):
    said = {by_detector} - {None}
    if number and number.isdigit():
        said.add("odd" if int(number) % 2 else "even")
    return said or {"odd", "even"}


def _permitted(finding, detector, ways):
    permits = set(finding.get("permits", []))
    if finding["level"] == "R1" and not (detector == "nagykanizsa-scale" and "odd" in ways):
        return bool(permits & {"08", "63", "64", "65", "99"})
    return finding["level"] == "R2" and "individual" in permits


def _route(detector, stopping, way, train):
    point = None
    if detector.endswith("hotbox"):
        ladder = HOTBOX_LADDERS[detector, "red" if "red" in stopping else "yellow", way]
        rungs = [rung.split() for rung in ladder.split(" > ")]
    else:
        stations, usual_point = SCALE_ROUTES[detector, way]
        rungs = [("station", places) for places in stations]
        if stopping == {"R1"}:
            rungs = rungs[:1] if detector == "nagykanizsa-scale" else rungs
            to_visonta = train.get("destination") == "Visonta Kombinát"
            point = (
                "Visonta Kombinát" if to_visonta and usual_point == "Vámosgyörk" else usual_point
            )
    via = train.get("via")
    ladder = [
        {"places": [via] if via in places.split("|") else places.split("|"), "at": at}
        for at, places in rungs
    ]
    return {"technological_point": point, "ladder": ladder}
