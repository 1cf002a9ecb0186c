"""Windows paths in TOML."""

import pytest

from flashtherm.config.files import read_toml
from flashtherm.errors import InputError


def read(tmp_path, line):
    (path := tmp_path / "rig.toml").write_text(f"name = 'rig'\n[devices.camera]\n{line}", encoding="utf-8")
    return read_toml(path)["devices"]["camera"]


@pytest.mark.parametrize("after", ["", "\n", "\nother = 1\n", '\nother = "D:\\Data"\n'])
@pytest.mark.parametrize(
    "path", [r"C:\Program Files\a.cti", r"C:\Users", r"\\.\COM10", r"\\server\share", "D:\\runs\\", r"C:\xy"]
)
def test_an_invalid_escape_is_refused_by_its_line(tmp_path, path, after):
    with pytest.raises(InputError, match=r"rig\.toml, line 3: .*backslash.*single quotes.* /$"):
        read(tmp_path, f'cti = "{path}"{after}')


@pytest.mark.parametrize(
    ("key", "path"),
    [
        ("cti", r"C:\tools\new.cti"),
        ("cti", r"C:\\tools\flir"),
        ("calibration", r"lamps\recent"),
        ("file_name", r"runs\best"),
        ("port", r"\\.\\COM10"),
        ("region", r"mask:D:\rig\front"),
        ("pulse", r"traces\first.isf@CH2"),
        ("library", r"..\bin"),
        ("library", r"\\nas\rig"),
    ],
)
def test_a_valid_escape_in_a_path_is_refused_by_its_key(tmp_path, key, path):
    with pytest.raises(InputError, match=rf"rig\.toml: devices\.camera\.{key}: .*single quotes.* /$"):
        read(tmp_path, f'{key} = "{path}"')


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("cti", r"'C:\tools\new.cti'", r"C:\tools\new.cti"),
        ("cti", r'"C:\\tools\\new.cti"', r"C:\tools\new.cti"),
        ("cti", '"C:/tools/new.cti"', "C:/tools/new.cti"),
        ("port", r"'\\.\COM10'", r"\\.\COM10"),
        ("source", r'"Table 2\nof data.pdf"', "Table 2\nof data.pdf"),
        ("notes", '"""A:\nfirst"""', "A:\nfirst"),
        ("terminator", r'"\r\n"', "\r\n"),
        ("greeting", r'"*RST\nVOLT 1.5"', "*RST\nVOLT 1.5"),
    ],
)
def test_what_is_meant_still_loads(tmp_path, key, written, meant):
    assert read(tmp_path, f"{key} = {written}") == {key: meant}


def test_another_mistake_is_not_blamed_on_a_backslash(tmp_path):
    with pytest.raises(InputError, match="straight quotes"):
        read(tmp_path, r"cti = “C:\tools\new.cti”")
