"""The columns of an export, and the headings that they go by."""

from common.parsing.headings import ColumnSpec
from rulebook.findings.alarm import PER_AXLE

_CELSIUS = ("c",)

FIELDS = {
    "detector": ColumnSpec(
        ["site", "berendezés", "érzékelő", "detektor", "mérőhely", "mérőállomás", "detector id"]
    ),
    "passage": ColumnSpec(["passage id", "áthaladás", "áthaladás azonosító", "mérés azonosító"]),
    "detected_at": ColumnSpec(
        [
            *("timestamp", "date time", "date and time", "időpont", "dátum és idő", "dátum idő"),
            *("észlelés ideje", "riasztás ideje", "áthaladás ideje", "mérés ideje", "időbélyeg"),
        ],
        is_date=True,
    ),
    "date": ColumnSpec(
        ["dátum", "észlelés dátuma", "riasztás dátuma", "mérés dátuma"], ["nap"], is_date=True
    ),
    "time": ColumnSpec(["idő", "óra perc"], is_date=True),
    "direction": ColumnSpec(["irány", "menetirány", "haladási irány", "közlekedési irány"]),
    "train": ColumnSpec(["train number", "vonat", "vonatszám", "vsz"]),
    "freight": ColumnSpec(["freight train", "train freight", "tehervonat"]),
    "category": ColumnSpec(["train category", "vonatnem"]),
    "undertaking": ColumnSpec(
        [
            *("train undertaking", "railway undertaking", "vasútvállalat", "vasúttársaság"),
            *("vállalkozó vasúti társaság", "vállalkozó vasút", "vasúti társaság"),
            "menetvonal tulajdonos",
        ]
    ),
    "destination": ColumnSpec(
        ["train destination", "célállomás", "rendeltetési állomás", "végállomás"]
    ),
    "via": ColumnSpec(["train via", "útirány"]),
    "ambient_c": ColumnSpec(
        [
            *("ambient", "ambient temperature", "környezeti hőmérséklet", "külső hőmérséklet"),
            "levegő hőmérséklet",
        ],
        units=_CELSIUS,
    ),
    "level": ColumnSpec(
        [
            *("alarm level", "szint", "riasztási szint", "riasztás szintje", "fokozat"),
            *("riasztási fokozat", "riasztás fokozata"),
        ]
    ),
    "axle": ColumnSpec(
        [
            *("tengely", "tengely sorszáma", "hibás tengely", "hibás tengely száma"),
            *("hibás tengely sorszáma", "riasztott tengely", "érintett tengely"),
            *("jelzett tengely", "hőnfutott tengely", "axle number", "faulty axle"),
        ],
        # Also the number of axles that a train has.
        doubtful=["tengelyszám"],
        rival_word="tengely",
    ),
    "vehicle": ColumnSpec(
        [
            *("wagon", "wagon number", "vehicle number", "jármű", "járműszám", "kocsi"),
            *("kocsiszám", "pályaszám", "kocsi pályaszáma", "jármű pályaszáma", "vagonszám"),
        ]
    ),
    "traction": ColumnSpec(["vontatójármű"]),
    "permits": ColumnSpec(
        ["permit", "engedély", "Rk engedély", "Rk engedély száma", "engedélyszám"]
    ),
    "side": ColumnSpec(["oldal"]),
    "part": ColumnSpec(["alkatrész"]),
    "temperature_c": ColumnSpec(
        ["temperature", "temp", "hőmérséklet", "mért hőmérséklet", "csapágyhőmérséklet"],
        units=_CELSIUS,
    ),
    "first_axle": ColumnSpec(["első tengely", "első tengely sorszáma"]),
    "axle_loads_t": ColumnSpec(
        ["axle loads", "axle load", "axle load t", "tengelyterhelés", "tengelyterhelések"],
        units=("t", "kg"),
    ),
    "side_asymmetry_pct": ColumnSpec(),
    "axle_asymmetry_pct": ColumnSpec(),
    "bogie_asymmetry_pct": ColumnSpec(),
    "wheel_asymmetry_pct": ColumnSpec(),
    "wheel_index": ColumnSpec(),
    "bearing_left_c": ColumnSpec(["bal csapágy"], units=_CELSIUS),
    "brake_c": ColumnSpec(["fékhőmérséklet"], units=_CELSIUS),
    "wheel_impact_kn": ColumnSpec(["wheel impact", "ütőerő"], units=("kn",)),
    "bearing_right_c": ColumnSpec(["jobb csapágy"], units=_CELSIUS),
}
REQUIRED = [("detected_at", "time", "date"), ("level", *PER_AXLE)]
