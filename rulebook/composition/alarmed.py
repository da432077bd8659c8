"""Which vehicle each finding is on, and the dangerous goods on it and beside it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from common.names import same
from common.text import Text, joined, listed, msg
from rulebook.composition.consist import Consist, PlacedVehicle
from rulebook.composition.model import DangerousGoods
from rulebook.findings.alarm import Alarm, Finding, Neighbour

_MOST_LISTED = 12


@dataclass(frozen=True)
class AlarmedVehicle:
    """None where it is not known."""

    axle: int | None
    vehicle: str | None
    position: int | None = None
    axle_on_vehicle: int | None = None
    traction: bool | None = None
    dangerous_goods: list[DangerousGoods] | None = None
    # The vehicles next to it that carry dangerous goods.
    beside: list[PlacedVehicle] = field(default_factory=list)


def _contradiction(findings: list[Finding], consist: Consist) -> Text | None:
    """One finding that contradicts the composition discredits its numbering for all."""
    if consist.doubt:
        return consist.doubt
    for finding in findings:
        if not finding.axle:
            continue
        if finding.axle > (consist.axles or 0):
            text = msg("The alarm names axle {axle}, but the composition has only {total}.")
            return text.fill(axle=finding.axle, total=consist.axles or 0)
        over = _over(finding.axle, consist)
        if finding.vehicle and over and over.vehicle and not same(over.vehicle, finding.vehicle):
            return msg(
                "The detector puts axle {axle} under vehicle {sent}, "
                "the composition under {listed}.",
                axle=finding.axle,
                sent=finding.vehicle,
                listed=over.vehicle,
            )
    return None


def alarmed_vehicles(findings: list[Finding], consist: Consist | None) -> list[AlarmedVehicle]:
    """One for each finding."""
    if not consist:
        return [AlarmedVehicle(f.axle, f.vehicle, traction=f.traction) for f in findings]
    numbered = not _contradiction(findings, consist)
    return [_alarmed(finding, consist, numbered) for finding in findings]


def completed(alarm: Alarm, consist: Consist) -> Alarm:
    """With the wagons, undertaking and destination that nobody else has given."""
    named = [] if consist.for_information else alarmed_vehicles(alarm.findings, consist)
    findings = [
        finding.model_copy(update={"vehicle": found.vehicle})
        for finding, found in zip(alarm.findings, named, strict=False)
    ]
    known = {
        "undertaking": alarm.train.undertaking or consist.undertaking,
        "destination": alarm.train.destination or consist.destination,
    }
    train = alarm.train.model_copy(update=known)
    return alarm.model_copy(update={"findings": findings or alarm.findings, "train": train})


def numbered_wagons(consist: Consist) -> list[Neighbour]:
    return [Neighbour(vehicle=v.vehicle, axles=[*v.axle_numbers()]) for v in consist.numbered()]


def _over(axle: int, consist: Consist) -> PlacedVehicle | None:
    return next((vehicle for vehicle in consist.vehicles if axle in vehicle.axle_numbers()), None)


def _alarmed(finding: Finding, consist: Consist, numbered: bool) -> AlarmedVehicle:
    axle = finding.axle if numbered else None
    over = _over(axle, consist) if axle else None
    found = over or next((v for v in consist.vehicles if same(v.vehicle, finding.vehicle)), None)
    if not found:
        return AlarmedVehicle(finding.axle, finding.vehicle, traction=finding.traction)
    at = next(at for at, vehicle in enumerate(consist.vehicles) if vehicle is found)
    near = consist.vehicles[max(0, at - 1) : at + 2] if consist.in_order else []
    return AlarmedVehicle(
        finding.axle,
        finding.vehicle or found.vehicle,
        found.position,
        axle - over.first_axle + 1 if axle and over and over.first_axle else None,
        found.traction,
        found.dangerous_goods,
        [vehicle for vehicle in near if vehicle is not found and vehicle.dangerous_goods],
    )


def doubts_about(findings: list[Finding], consist: Consist | None) -> list[Text]:
    if not consist:
        return []
    doubt = _contradiction(findings, consist)
    advice = msg("No wagon is named from the composition: count the axles from the head.")
    return [joined([doubt, advice], " "), *consist.remarks] if doubt else consist.remarks


def where_to_look(findings: list[Finding], consist: Consist | None) -> list[Text]:
    """A sentence for each alarmed axle, or the reason why its wagon is not named."""
    if not consist or _contradiction(findings, consist):
        return doubts_about(findings, consist)
    alarmed = {each.axle: each for each in alarmed_vehicles(findings, consist) if each.axle}
    return [*map(_place_of_axle, list(alarmed.values())[:_MOST_LISTED]), *consist.remarks]


def _place_of_axle(alarmed: AlarmedVehicle) -> Text:
    if not alarmed.axle_on_vehicle:
        text = msg("Axle {axle} cannot be placed: the locomotives' axles are not known one by one.")
    elif alarmed.traction:
        text = msg("Axle {axle} is axle {own} of a locomotive ({vehicle}).")
    else:
        text = msg("Axle {axle} is axle {own} of wagon {position} from the head ({vehicle}).")
    return text.fill(
        axle=alarmed.axle or 0,
        own=alarmed.axle_on_vehicle or 0,
        position=alarmed.position or 0,
        vehicle=alarmed.vehicle or msg("number not known"),
    )


def dangerous_goods_warnings(findings: list[Finding], consist: Consist | None) -> list[Text]:
    if not consist:
        return []
    said = {str(text): text for text in _warnings(alarmed_vehicles(findings, consist), consist)}
    shown, more = list(said.values())[:_MOST_LISTED], len(said) - _MOST_LISTED
    rest = msg("DANGEROUS GOODS on more wagons: {count} warnings are not shown.", count=more)
    return shown + [rest] * (more > 0)


def _warnings(alarmed: list[AlarmedVehicle], consist: Consist) -> Iterator[Text]:
    for each in alarmed:
        if each.dangerous_goods:
            text = msg("DANGEROUS GOODS on the alarmed wagon {vehicle}: {goods}.")
            yield _filled(text, each.vehicle, each.dangerous_goods)
    for neighbour in (neighbour for each in alarmed for neighbour in each.beside):
        if not any(same(neighbour.vehicle, each.vehicle) for each in alarmed):
            text = msg("DANGEROUS GOODS beside the alarmed vehicle, on wagon {vehicle}: {goods}.")
            yield _filled(text, neighbour.vehicle, neighbour.dangerous_goods)
    aboard = [goods for vehicle in consist.vehicles for goods in vehicle.dangerous_goods]
    unplaced = any(each.dangerous_goods is None for each in alarmed) or not consist.in_order
    if aboard and unplaced:
        text = msg(
            "DANGEROUS GOODS in the train, perhaps on or beside the alarmed vehicle: {goods}."
        )
        yield _filled(text, None, aboard)
    elif consist.has_dangerous_goods and not aboard:
        yield msg("DANGEROUS GOODS in the train. The composition does not say which, or where.")


def _filled(text: Text, vehicle: str | None, goods: list[DangerousGoods]) -> Text:
    named = {str(words): words for words in map(_describe, goods)}
    return text.fill(vehicle=vehicle or msg("number not known"), goods=listed(named.values()))


def _describe(goods: DangerousGoods) -> Text:
    number = msg("UN {number}", number=goods.un_number) if goods.un_number else msg("no UN number")
    if not goods.rid_class:
        return number
    return msg("{number} (class {rid_class})", number=number, rid_class=goods.rid_class)
