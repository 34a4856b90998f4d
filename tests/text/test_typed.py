from datetime import date

import pytest

from pwvtui.errors import InputError
from pwvtui.text.particulars import parse_birth_or_age, parse_height_cm, parse_laboratory
from pwvtui.text.safe import one_line
from pwvtui.text.typed import parse_date, parse_length_m


@pytest.mark.parametrize(
    "text", ["52", "52,0", "520 mm", "0.52 m", "0,52", " 52CM ", "５２", "52\u00a0cm", ".52m"]
)
def test_a_length_reads_the_same_however_it_is_typed(text):
    assert parse_length_m(text) == pytest.approx(0.52)


@pytest.mark.parametrize("text", ["", "abc", "52 kg", "-52", "0", "5.2.1", "nan", "1e2"])
def test_what_is_no_length_is_refused(text):
    with pytest.raises(InputError, match="is not a length"):
        parse_length_m(text)


@pytest.mark.parametrize(
    "text",
    ["1968-03-25", "1968/3/25", "19680325", "25.03.1968", "25/03/1968", "3/25/1968", "25 Mar 1968",
     "March 25, 1968", "1968년 3월 25일", "1968. 3. 25.", "1968-03-25 00:00:00", "1968-03-25T08:00"],
)  # fmt: skip
def test_a_date_reads_the_same_however_it_is_typed(text):
    assert parse_date(text) == date(1968, 3, 25)


def test_a_date_that_could_be_two_days_is_never_guessed():
    with pytest.raises(InputError, match="1968-04-03 or 1968-03-04"):
        parse_date("03/04/1968")


@pytest.mark.parametrize("text", ["1968-02-30", "25/03/68", "yesterday", "1968"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError, match="is not a date"):
        parse_date(text)


def test_one_field_takes_a_birth_date_or_an_age():
    assert parse_birth_or_age("58 years") == (None, 58)
    assert parse_birth_or_age("1968-03-25") == (date(1968, 3, 25), None)
    with pytest.raises(InputError, match="impossible"):
        parse_birth_or_age("580")


def test_height_may_be_in_metres():
    assert parse_height_cm("1,72") == 172


def test_laboratory_values_stay_as_typed():
    assert parse_laboratory("LDL = 3,1 mmol/l; note: <5;") == {"LDL": "3,1 mmol/l", "note": "<5"}
    with pytest.raises(InputError, match="needs a name"):
        parse_laboratory("5.2")


def test_text_cannot_steer_a_terminal():
    assert one_line("홍길동\x1b[2J\n[/b]\u202e") == "홍길동\ufffd[2J [/b]\ufffd"
