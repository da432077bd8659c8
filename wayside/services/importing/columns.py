"""The columns of an export, and the headings that they go by."""

from common.parsing.headings import Field
from rulebook.findings.alarm import PER_AXLE

_CELSIUS = ("c",)

FIELDS = {
    "detector": Field(
        ["site", "berendezés", "érzékelő", "detektor", "mérőhely", "mérőállomás", "detector id"]
    ),
    "passage": Field(["passage id", "áthaladás", "áthaladás azonosító", "mérés azonosító"]),
    "detected_at": Field(
        [
            *("timestamp", "date time", "date and time", "időpont", "dátum és idő", "dátum idő"),
            *("észlelés ideje", "riasztás ideje", "áthaladás ideje", "mérés ideje", "időbélyeg"),
        ],
        is_date=True,
    ),
    "date": Field(
        ["dátum", "észlelés dátuma", "riasztás dátuma", "mérés dátuma"], ["nap"], is_date=True
    ),
    "time": Field(["idő", "óra perc"], is_date=True),
    "direction": Field(["irány", "menetirány", "haladási irány", "közlekedési irány"]),
    "train": Field(["train number", "vonat", "vonatszám", "vsz"]),
    "freight": Field(["freight train", "train freight", "tehervonat"]),
    "category": Field(["train category", "vonatnem"]),
    "undertaking": Field(
        [
            *("train undertaking", "railway undertaking", "vasútvállalat", "vasúttársaság"),
            *("vállalkozó vasúti társaság", "vállalkozó vasút", "vasúti társaság"),
            "menetvonal tulajdonos",
        ]
    ),
    "destination": Field(["train destination", "célállomás", "rendeltetési állomás", "végállomás"]),
    "via": Field(["train via", "útirány"]),
    "ambient_c": Field(
        [
            *("ambient", "ambient temperature", "környezeti hőmérséklet", "külső hőmérséklet"),
            "levegő hőmérséklet",
        ],
        units=_CELSIUS,
    ),
    "level": Field(
        [
            *("alarm level", "szint", "riasztási szint", "riasztás szintje", "fokozat"),
            *("riasztási fokozat", "riasztás fokozata"),
        ]
    ),
    "axle": Field(
        [
            *("tengely", "tengely sorszáma", "hibás tengely", "hibás tengely száma"),
            *("hibás tengely sorszáma", "riasztott tengely", "érintett tengely"),
            *("jelzett tengely", "hőnfutott tengely", "axle number", "faulty axle"),
        ],
        # Also the number of axles that a train has.
        doubtful=["tengelyszám"],
        rival_word="tengely",
    ),
    "vehicle": Field(
        [
            *("wagon", "wagon number", "vehicle number", "jármű", "járműszám", "kocsi"),
            *("kocsiszám", "pályaszám", "kocsi pályaszáma", "jármű pályaszáma", "vagonszám"),
        ]
    ),
    "traction": Field(["vontatójármű"]),
    "permits": Field(["permit", "engedély", "Rk engedély", "Rk engedély száma", "engedélyszám"]),
    "side": Field(["oldal"]),
    "part": Field(["alkatrész"]),
    "temperature_c": Field(
        ["temperature", "temp", "hőmérséklet", "mért hőmérséklet", "csapágyhőmérséklet"],
        units=_CELSIUS,
    ),
    "first_axle": Field(["első tengely", "első tengely sorszáma"]),
    "axle_loads_t": Field(
        ["axle loads", "axle load", "axle load t", "tengelyterhelés", "tengelyterhelések"],
        units=("t", "kg"),
    ),
    "side_asymmetry_pct": Field(),
    "axle_asymmetry_pct": Field(),
    "bogie_asymmetry_pct": Field(),
    "wheel_asymmetry_pct": Field(),
    "wheel_index": Field(),
    "bearing_left_c": Field(["bal csapágy"], units=_CELSIUS),
    "brake_c": Field(["fékhőmérséklet"], units=_CELSIUS),
    "wheel_impact_kn": Field(["wheel impact", "ütőerő"], units=("kn",)),
    "bearing_right_c": Field(["jobb csapágy"], units=_CELSIUS),
}
REQUIRED = [("detected_at", "time", "date"), ("level", *PER_AXLE)]
