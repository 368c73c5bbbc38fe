"""The unit's file as people save it."""

import pytest
import tomli_w

from control import ControlError
from control.unit.config import UnitConfig, read_toml
from tests.support.field import unit_table


@pytest.fixture
def read(tmp_path):
    def read(encoding="utf-8", **keys):
        text = tomli_w.dumps(unit_table(1883, name="Млин", **keys)).replace("\n", "\r\n")
        (tmp_path / "unit.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "unit.toml", UnitConfig)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_is_read_as_notepad_and_powershell_save_it(read, encoding):
    assert read(encoding).name == "Млин"


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(ControlError, match=r"unit\.toml: line 2: .*save it as UTF-8"):
        read("cp1251")


def test_a_relays_wrong_key_is_named_as_the_file_has_it(read):
    with pytest.raises(ControlError, match=r"unit\.toml: motor\.relay\.coil: .*integer"):
        read(motor={"relay": {"host": "127.0.0.1", "coil": "one"}})
