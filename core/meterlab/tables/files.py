"""Reading small text files, and writing any file whole or not at all."""

import codecs
import glob
import os
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from meterlab.errors import InputError
from meterlab.tables.kinds import kind_of, promised
from meterlab.tables.limits import CONFIGURATION_BYTES, LINE_BYTES

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_unfinished: set[Path] = set()
_starting = threading.RLock()


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Report the system's refusal to read a file as bad input."""
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def read_text(path: Path | str) -> str:
    """The text of a registry, study or calibration file."""
    path = Path(path)
    with readable(path), path.open("rb") as file:
        data = file.read(CONFIGURATION_BYTES + 1)
    if len(data) > CONFIGURATION_BYTES:
        raise InputError(
            f"{path}: larger than {CONFIGURATION_BYTES // 10**6} MB, the limit for a registry, study or calibration "
            "file. Check that it is the right file."
        )
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {error.encoding.upper()} text. Save the file as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def refuse_inputs(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, by whatever link."""
    for source in inputs:
        with suppress(OSError):
            if path.samefile(source):
                raise InputError(f"{path}: this would write over the input {source}. Choose another name.")


def check_outputs(*outputs: Path | tuple[Path | None, str] | None, inputs: Iterable[Path] = ()) -> None:
    """Before any work is done, refuse outputs that would lose a file or bear a false name.

    An output is a path whose extension picks its format, or a path with the extension of its one format, as
    `(report, ".html")`. Those that are None are passed over.
    """
    inputs, taken = list(inputs), list[Path]()
    for output in outputs:
        path, suffix = output if isinstance(output, tuple) else (output, output.suffix if output else "")
        if path is None or str(path) == "-":
            continue
        refuse_inputs(path, inputs)
        if any(_same_place(path, other) for other in taken):
            raise InputError(f"{path}: two outputs would be written to this file. Give each a name of its own.")
        taken.append(path)
        with writable(path):
            _refuse_unwritable(path)
            _refuse_other_log(path, inputs)
            if kinds := promised(suffix):
                _refuse_other_kind(path, kinds)
                if promised(path.suffix) not in (None, kinds):
                    raise InputError(
                        f"{path}: this output is {suffix[1:].upper()}, not {path.suffix[1:].upper()}. "
                        f"Name it {path.with_suffix(suffix)}."
                    )


def _same_place(one: Path, other: Path) -> bool:
    """Names that differ only in case are one file on Windows and macOS."""
    return os.path.realpath(one).casefold() == os.path.realpath(other).casefold()


def _refuse_unwritable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a {'folder' if path.is_dir() else 'device'}. Name a file to write.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: this file is read-only. Choose another name.")


def _refuse_other_log(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse to replace a text table that has the first line of an input, as `-o logs/*.csv` would.

    Nothing in a CSV file says who wrote it, so any other is replaced. So is an earlier result, which ends in flags.
    """
    line = _first_line(path) if path.suffix.lower() in (".csv", ".tsv") else b""
    if line and not line.endswith(b"flags"):
        for source in inputs:
            if _first_line(source) == line:
                raise InputError(
                    f"{path}: this file begins as the input {source} does, so it holds readings and not an earlier "
                    "result. Choose another name, or delete the file first."
                )


def _first_line(path: Path) -> bytes:
    """Empty if the file cannot be read, or is a pipe, whose text would be used up."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.readline(LINE_BYTES).removeprefix(codecs.BOM_UTF8).strip()
    return b""


def _refuse_other_kind(path: Path, kinds: Sequence[str]) -> None:
    if (held := kind_of(path)) and held not in kinds:
        raise InputError(
            f"{path}: this file holds {held}, which an output of another kind may not replace. "
            "Choose another name, or delete the file first."
        )


@contextmanager
def writable(path: Path) -> Iterator[None]:
    """Report the system's refusal to write a file as bad input."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}. Check the folder, its permissions and the free "
            "space, and that no other program has the file open."
        ) from None


@contextmanager
def whole_file(path: Path | str, *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary file that takes the place of `path` only if the block succeeds.

    What was written must be what the extension promises, and of the same kind as any file that it replaces.
    Any scratch folder should have a name that begins with the temporary's, so that `abandoning` finds it.
    """
    path = Path(path)
    check_outputs(path, inputs=inputs)
    with writable(path):
        target = Path(os.path.realpath(path))  # write through a link, and leave it a link
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(6)}.partial")
        try:
            with _starting:
                _unfinished.add(temporary)
                temporary.touch(exist_ok=False)
            yield temporary
            if kind := kind_of(temporary):
                if (kinds := promised(path.suffix)) is not None and kind not in kinds:
                    raise InputError(f"{path}: this output is {kind}, which is no {path.suffix} file. Rename it.")
                _refuse_other_kind(path, [kind])
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
            _unfinished.discard(temporary)


@contextmanager
def abandoning() -> Iterator[None]:
    """Remove every file that this process has half written, and let no thread begin another within the block."""
    with _starting:
        for temporary in list(_unfinished):
            for _ in range(3):  # another thread may still be adding to a scratch folder
                for scrap in temporary.parent.glob(f"{glob.escape(temporary.name)}*"):
                    shutil.rmtree(scrap, ignore_errors=True)
                    with suppress(OSError):
                        scrap.unlink()
        yield
