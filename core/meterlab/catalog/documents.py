"""TOML and JSON files as raw data, refused quickly where they are absurd."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from meterlab.errors import InputError
from meterlab.tables.files import read_text
from meterlab.tables.limits import CONFIGURATION_PARTS, NESTING

# Each kind of TOML string, and comments. No closing quote is required, so that the text is passed over only once.
_QUOTED = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{NESTING}}}")
_LOCAL_DATE = re.compile(r"=[ \t]*+(?!\d{4}-\d\d-\d\d)\d{1,4}[-/.]\w{1,9}[-/.]\d")
_CHECK = "Check that it is the right file."
_TOO_DEEP = f"keys, tables or lists lie more than {NESTING} deep. {_CHECK}"
_TOO_LONG = "a whole number has hundreds of digits. Correct it."


def load_toml(path: Path) -> dict[str, Any]:
    """A TOML file's tables."""
    text = read_text(path)
    bare = _QUOTED.sub("x", text)
    if sum(map(bare.count, ".[{")) > CONFIGURATION_PARTS:
        raise InputError(f"{path}: more than {CONFIGURATION_PARTS:,} tables, lists and values. {_CHECK}")
    if _DEEP_KEY.search(bare):  # the parser's memory grows as the square of a key's depth
        raise InputError(f"{path}: {_TOO_DEEP}")
    try:
        raw = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        mend = 'Text and quantities go in straight double quotes, as in bore = "25 mm", and paths take forward slashes.'
        if _LOCAL_DATE.search(bare):
            mend = "Write a date as year, month and day, as in 2026-06-01."
        raise InputError(f"{path}: not valid TOML: {error}. {mend}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: {_TOO_LONG if isinstance(error, ValueError) else _TOO_DEEP}") from None
    _refuse_absurd(raw, path, ())
    return raw


def is_toml(path: Path) -> bool:
    """Whether a file is TOML, by its name or, failing that, by what it holds."""
    if path.suffix.lower() == ".toml":
        return True
    try:
        return path.is_file() and bool(load_toml(path))
    except InputError:
        return False


def load_json(path: Path, mend: str) -> Any:
    """A JSON file's data. `mend` is the sentence that says how to get a sound file."""
    text = read_text(path)
    try:
        raw = json.loads(text, object_pairs_hook=_table)
    except (json.JSONDecodeError, InputError) as error:
        raise InputError(f"{path}: not valid JSON: {error}. {mend}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: {_TOO_LONG if isinstance(error, ValueError) else _TOO_DEEP}") from None
    _refuse_absurd(raw, path, ())
    return raw


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON's own parser would keep the last of two values in silence."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f'the key "{key}" appears twice')
        table[key] = value
    return table


def _refuse_absurd(raw: object, path: Path, keys: tuple[str, ...], depth: int = 0) -> None:
    """Refuse what the parsers accept, but no later step could convert or print."""
    if depth > NESTING:
        raise InputError(f"{path}: {_TOO_DEEP}")
    if isinstance(raw, dict):
        for key, value in raw.items():
            _refuse_absurd(key, path, keys, depth)
            _refuse_absurd(value, path, (*keys, key), depth + 1)
    elif isinstance(raw, list):
        for value in raw:
            _refuse_absurd(value, path, keys, depth + 1)
    elif isinstance(raw, int) and raw.bit_length() > 1000:
        raise InputError(f"{path}: {'.'.join(keys)}: {_TOO_LONG}")
    elif isinstance(raw, str) and not raw.isascii() and re.search(r"[\ud800-\udbff]", raw):
        raise InputError(f"{path}: {'.'.join(keys)}: the text holds half of a character. Correct it.")
