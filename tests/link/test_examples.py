from pathlib import Path

import pytest

from orbitsvc import InputError, load_link
from orbitsvc.link.schema.file import example_links
from tests.link.files import EXAMPLES


def test_every_example_loads_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {"hrpt", "uhf-cubesat"} <= set(example_links())
    for path in EXAMPLES.iterdir():
        assert load_link(path.stem) == load_link(path)


def test_a_file_hides_the_example_of_its_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hrpt").write_bytes((EXAMPLES / "c-band-geo.toml").read_bytes())
    Path("uhf-cubesat").mkdir()
    assert load_link("hrpt").two_hop
    assert not load_link("uhf-cubesat").two_hop


@pytest.mark.parametrize(
    ("name", "message"), [("hrtp", "did you mean 'hrpt'"), ("zz", "the examples are c-band-geo"), ("hrpt.toml", "read")]
)
def test_a_name_that_is_neither_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_link(name)
