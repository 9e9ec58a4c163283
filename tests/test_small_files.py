import pytest

from gaitd.errors import GaitdError
from gaitd.small_files import read_small_text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be")]
)
def test_it_reads_as_editors_save_it_up_to_the_limit(tmp_path, mark, encoding, end):
    size = (tmp_path / "file").write_bytes(f"{mark}Küche{end}{end}hall".encode(encoding))
    assert read_small_text(tmp_path / "file", "it", size) == "Küche\n\nhall"
    with pytest.raises(GaitdError, match=f"limit of {size - 1} bytes"):
        read_small_text(tmp_path / "file", "it", size - 1)


@pytest.mark.parametrize("content", ["Küche".encode("cp1252"), "hall".encode("utf-16-le"), b"\xff\xfeh"])
def test_an_encoding_is_never_guessed(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(GaitdError, match="the file is not UTF-8"):
        read_small_text(tmp_path / "file", "the file", 100)


@pytest.mark.parametrize("name", ["secret", "secret\0", ""], ids=["absent", "no path", "folder"])
def test_what_cannot_be_opened_gives_the_cure_and_not_its_name(tmp_path, name):
    with pytest.raises(GaitdError, match=r"^cannot read the file: [A-Za-z ]+; make one$") as caught:
        read_small_text(tmp_path / name, "the file", 100, "make one")
    assert "secret" not in str(caught.value)
