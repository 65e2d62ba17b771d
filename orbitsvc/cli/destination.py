"""Where a result goes, and in what format. Both are settled before the work starts."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from orbitsvc.base.errors import InputError, suggest
from orbitsvc.base.files import replacing
from orbitsvc.output.formats import FORMATS


def is_folder(output: str | None) -> bool:
    return output is not None and (output.endswith(("/", "\\")) or Path(output).is_dir())


def choose_format(form: str | None, output: str | None, offered: Sequence[str]) -> str:
    """The format asked for, else the one that the file's suffix implies, else the first."""
    if form is not None:
        if form.lower() not in offered:
            raise InputError(f"unknown format {form!r}{suggest(form, offered, 1)} (there are {', '.join(offered)})")
        return form.lower()
    if output in (None, "-") or not (suffix := Path(str(output)).suffix.lower()):
        return offered[0]
    for name in offered:
        if suffix in FORMATS[name].suffixes:
            return name
    raise InputError(f"the suffix of {output} implies no format here; give --format, one of {', '.join(offered)}")


def check_writable(path: str | None) -> None:
    if path not in (None, "-") and not (folder := Path(str(path)).expanduser().parent).is_dir():
        raise InputError(f"can't write {path}: there is no folder {folder}")


@contextmanager
def opened(output: str | None) -> Iterator[IO[bytes]]:
    if output is None or output == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with replacing(Path(output).expanduser()) as file:
            yield file
