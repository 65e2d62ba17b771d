import contextlib
import gzip
import io
import sys
import tarfile
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbitsvc.base import files
from orbitsvc.base.errors import InputError, LimitError
from orbitsvc.elements.formats import detection as formats
from orbitsvc.elements.formats import reading
from orbitsvc.elements.formats.detection import load
from tests.elements.samples import WRITERS, as_csv, as_json, as_tle, heard, loaded, numbers, record, records, sets

OMMS = [record(11), record(22, 0.5, OBJECT_NAME="TÜRKSAT"), record(33)]
CLEAN = sets(loaded(as_tle(OMMS)))


def zipped(*contents):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("__MACOSX/._0", b"\0\5\26\7")
        for index, content in enumerate(contents):
            writer.writestr(f"folder/{index}", content)
    return archive.getvalue()


def tarred(content):
    archive, entry = io.BytesIO(), tarfile.TarInfo("./elements")
    entry.size = len(content)
    with tarfile.open(fileobj=archive, mode="w:gz") as writer:
        writer.addfile(entry, io.BytesIO(content))
    return archive.getvalue()


@settings(max_examples=300)
@given(
    st.sampled_from(WRITERS),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n", " \n  ", "\xa0\n"]),
    st.sampled_from([bytes, gzip.compress, zipped, tarred]),
    st.booleans(),
)
def test_every_format_however_saved_gives_the_same_catalogue(write, encoding, ending, wrap, ends):
    text = write(OMMS).rstrip() + "\n" * ends
    assert sets(loaded(wrap(text.replace("\n", ending).encode(encoding)))) == CLEAN


@settings(max_examples=600)
@given(st.sampled_from(WRITERS), st.sampled_from([bytes, gzip.compress, zipped, tarred]), st.data())
def test_any_damage_gives_elements_or_an_input_error(write, wrap, data):
    content = wrap(write(OMMS).encode())
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=4) | st.text('"\\,;<>[]{}\n\0 -.1e²', max_size=4).map(str.encode))
    with contextlib.suppress(InputError):
        catalog, _ = heard(loaded, content[:start] + junk + content[start + data.draw(st.integers(0, 90)) :])
        assert 1 <= len(catalog) <= 3
        assert all(name.isprintable() for name in catalog.name)


def test_the_name_of_a_file_says_nothing_of_its_format(tmp_path, monkeypatch):
    (tmp_path / "a.json").write_text(as_tle(records([1])))
    (tmp_path / "b.tle").write_text(as_csv(records([2])))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_json(records([3])).encode())))
    catalog = load(tmp_path / "a.json", str(tmp_path / "b.tle"), "-", io.StringIO(as_tle(records([4]))))
    assert numbers(catalog) == [1, 2, 3, 4]
    assert catalog.source[:3].tolist() == ["a.json", "b.tle", "standard input"]


def test_an_archive_gives_all_its_elements_and_names_its_other_files():
    catalog, said = heard(loaded, zipped(as_tle(records([1])), "Read me", "<html>", as_csv(records([2]))))
    assert numbers(catalog) == [1, 2]
    assert "folder/1 holds no elements" in said
    assert "folder/2, line 1: this is a web page" in said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "is empty"),
        ("[]", "holds no elements"),
        ("Invalid query", "holds no elements"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        ('<?xml version="1.0"?><!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>', "entities"),
        (gzip.compress(as_tle(OMMS).encode(), mtime=0)[:-9], "damaged or unsupported archive"),
    ],
)
def test_what_holds_no_elements_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"can't read .*absent\.tle: No such file"):
        load(tmp_path / "absent.tle")


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"x" * (2**20 + 1), "1 MiB"),
        (gzip.compress(b"x" * 2**21), "1 MiB"),
        (zipped(*[b"x" * 2**19] * 3), "1 MiB"),
        (zipped(*[b""] * 101), "100 files"),
        (zipped(zipped(zipped(zipped(b"")))), "nested archives"),
        ("[" * 9000, "nesting"),
        ('{"a":' * 40 + "1" + "}" * 40, "nesting"),
        ('{"a":' * 4000 + "1" + "}" * 4000, "nesting"),
        ("<ndm>" * 40, "nesting"),
        ("1\n" * 200, "100 damaged records"),
        ("x\n" * 10_001, "10,000 lines"),
    ],
    ids=range(11),
)
def test_limits_are_enforced(content, limit, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    monkeypatch.setattr(files, "MAX_ARCHIVE_MEMBERS", 100)
    monkeypatch.setattr(reading, "MAX_DAMAGE", 100)
    monkeypatch.setattr(formats, "MAX_LINES", 10_000)
    with pytest.raises(LimitError, match=limit):
        heard(loaded, content)


def test_a_file_beyond_the_stated_size_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(LimitError, match="256 MiB"):
        load(tmp_path / "huge")
