import pytest

from pwvtui.errors import InputError
from pwvtui.text.encoding import decode_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_form_of_unicode_is_read(encoding):
    text = "id,name,height\nS-0001,홍길동,170\nS-0002,Zoë,165\n" * 3
    assert decode_text(text.encode(encoding), "list.csv") == text


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        ("시간,심전도 (mV),경동맥", "cp949"),
        ("S-0001,홍길동,남", "cp949"),
        ("ECG (µV),Temp (°C)", "cp1252"),
        ("Größe;Pressão;Ärztin;m/s²", "cp1252"),
        ("“été” – 5 €", "cp1252"),
    ],
)
def test_korean_and_western_code_pages_are_told_apart(text, code_page):
    assert decode_text(text.encode(code_page), "list.csv") == text


@pytest.mark.parametrize(
    ("text", "code_page"),
    [("Время записи", "cp1251"), ("颈动脉 心电图", "gbk"), ("頸動脈データ", "cp932"), ("Długość", "cp1250")],
)
def test_another_code_page_is_refused_until_it_is_named(text, code_page):
    data = f"first\n{text}\n".encode(code_page)
    with pytest.raises(InputError, match=r"list\.csv, line 2: .*code page"):
        decode_text(data, "list.csv")
    assert text in decode_text(data, "list.csv", code_page)


def test_a_stray_byte_does_not_turn_utf8_into_another_code_page():
    with pytest.raises(InputError, match="line 2"):
        decode_text("Zoë\nM".encode() + b"\xfcller", "list.csv")


def test_a_byte_order_mark_outranks_the_named_encoding():
    assert decode_text("é".encode("utf-8-sig"), "list.csv", "cp1251") == "é"


@pytest.mark.parametrize("name", ["klingon", "hex", "a\0b"])
def test_an_unknown_encoding_is_named(name):
    with pytest.raises(InputError, match="no text encoding"):
        decode_text(b"a", "list.csv", name)
