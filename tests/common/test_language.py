from decimal import Decimal

import pytest

from common.articles import definite_article
from common.language import renderer
from common.text import Text, decimal, listed, verbatim
from states.core.message_lines import MessageLine

english, hungarian = renderer("en"), renderer("hu")


@pytest.mark.parametrize(
    "following",
    [
        *("1", "5", "51", "500", "1000", "1999", "5432", "55120", "1000000", "1. sor", "5-ös"),
        *("Ukk", "Írásbeli", "öt", "R2", "R4T", "Rk", "LTE", "MQTT", "F.2.", "Sr1", "„alma”"),
        *("I. vágány", "V. vágány", "IC 560"),
    ],
)
def test_az_stands_before_a_spoken_vowel(following):
    assert definite_article(following) == "az"


@pytest.mark.parametrize(
    "following",
    [
        *("2", "10", "15", "100", "150", "15000", "100000", "47370-1", "08", "0", "29101"),
        *("Szob", "SZOB", "Füzesabony", "MÁV", "Maklár", "K1", "CSV", "(Vác)", "", "?"),
    ],
)
def test_a_stands_before_anything_else(following):
    assert definite_article(following) == "a"


def test_the_article_follows_the_rendered_argument():
    text = Text(en="{one} {two}", hu="{A/Az} {one} sz. vonat és {a/az} „{two}” szint")
    assert hungarian(text.fill(one="5120", two=Text(en="red", hu="vörös"))) == (
        "Az 5120 sz. vonat és a „vörös” szint"
    )
    assert hungarian(text.fill(one=15120, two="R2")) == "A 15120 sz. vonat és az „R2” szint"


def test_a_users_words_are_never_changed():
    for words in ("{a/az} alma {x}", "92.5 °C", "1.5", "004 §2.1", "2.5 t"):
        assert hungarian(verbatim(words)) == words


@pytest.mark.parametrize(
    ("value", "shown"),
    [(92.5, "92.5"), (90.0, "90"), (Decimal("23.50"), "23.5"), (0.1 + 0.2, "0.3"), (-0.0, "0")],
)
def test_a_decimal_has_the_readers_mark(value, shown):
    assert english(decimal(value)) == shown
    assert hungarian(decimal(value)) == shown.replace(".", ",")


def test_stored_measurements_get_a_comma_and_other_numbers_do_not():
    stored = Text(
        en="{train} train, {clause}: {given} t ({details})",
        args={"train": "12.5", "clause": "5.1", "given": "21.5", "details": listed(["92.5 °C"])},
    )
    assert hungarian(stored) == "12.5 train, 5.1: 21,5 t (92,5 °C)"
    assert english(stored) == "12.5 train, 5.1: 21.5 t (92.5 °C)"


def test_each_number_of_a_list_becomes_an_ordinal():
    text = Text(en="Axle {axles}. Done.", hu="{A/Az} {axles}. tengely").fill(axles=listed([5, 37]))
    assert (english(text), hungarian(text)) == ("Axle 5, 37. Done.", "Az 5., 37. tengely")


def test_a_text_keeps_the_type_of_each_argument_when_it_is_stored():
    inner = Text(en="axle {n}", hu="{n}. tengely", args={"n": 12})
    text = Text(en="{a}{b}{c}", args={"a": "12", "b": inner, "c": [7, "7", Text(en="x")]})
    stored = (
        '{"en":"{a}{b}{c}","args":{"a":"12",'
        '"b":{"en":"axle {n}","hu":"{n}. tengely","args":{"n":12}},"c":[7,"7",{"en":"x"}]}}'
    )
    assert text.model_dump_json() == stored
    assert Text.model_validate_json(stored) == Text.model_validate(text.model_dump()) == text


def test_a_message_line_inside_a_text_is_stored_as_a_plain_text():
    line = MessageLine.of(Text(en="Stop {train}.", args={"train": "1"}), is_measures=True)
    stored = Text(en="{one} {all}", args={"one": line, "all": [line]}).model_dump_json()
    assert "is_measures" not in stored
    assert str(Text.model_validate_json(stored)) == "Stop 1. Stop 1."
