"""Read text as people's programs save it, and write files whole or not at all."""

from __future__ import annotations

import codecs
import os
import shutil
import uuid
from pathlib import Path

from hxprec._errors import InputError

_MARKS = (  # the UTF-32 marks begin with the UTF-16 ones, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    try:
        with open(os.fspath(path), "rb") as file:
            data = file.read(limit + 1)
    except TypeError:
        raise InputError(f"path must be a file name, got {path!r}", "path") from None
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}", "path") from None
    if len(data) > limit:
        raise InputError(f"{os.fspath(path)} is larger than the limit of {limit // 2**20} MiB", "path")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess: bytes that are no form of Unicode are read as Windows-1252."""
    chosen = encoding or next((marked for mark, marked in _MARKS if data.startswith(mark)), None)
    if chosen is None and data.count(0) > len(data) // 10:  # UTF-16 without a mark: ASCII has a zero byte a letter
        chosen = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    guessed = False
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"encoding must be a known one, such as cp1250, got {encoding!r}", "encoding") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(f"{name} is not valid {chosen} text ({error}); save it as UTF-8", "path") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name} holds zero bytes, so it is not a text file; save it as UTF-8 text", "path")
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and rename, so that a reader never meets half a file. Text is saved as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced by a file
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
        try:
            with open(draft, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}", "path") from None
