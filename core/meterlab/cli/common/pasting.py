"""Commands for the user to paste."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from meterlab.errors import InputError
from meterlab.logs.batches import flow_request
from meterlab.logs.counters import is_counted
from meterlab.logs.rows import Inputs
from meterlab.metering.installation import Installation, models_of
from meterlab.metering.readings import has_signal
from meterlab.tables.given import read_mapping
from meterlab.tables.guessing import HeadersError, misunderstood
from meterlab.tables.request import Feed


def typed(words: Iterable[object]) -> str:
    """A command as a user would type it."""
    return " ".join(_quoted(str(word)) for word in ("meterlab", *words))


def _quoted(word: str) -> str:
    """Double quotes serve in every shell, unless the word holds something that they would not protect."""
    if re.fullmatch(r"[\w./:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!]|\\(?![\w ])', word) else f'"{word}"'


def with_command(error: InputError, arguments: Sequence[str]) -> str:
    """An error's text. One about headers ends with the same command, and the likely --column options."""
    if not isinstance(error, HeadersError):
        return str(error)
    kept = [
        word
        for before, word in zip(("", *arguments), arguments, strict=False)
        if "--column" not in (before, word.partition("=")[0])
    ]
    columns = [word for name, header in error.mapping.items() for word in ("--column", f"{name}={header}")]
    return f"{error.complaint}\n\n  {typed([*kept, *columns])}"


@contextmanager
def log_headers_explained(meters: Sequence[object], logs: Sequence[Path], inputs: Inputs) -> Iterator[None]:
    """Offer a mapping for a log in which one meter, with no headers of its own, cannot find its signal."""
    try:
        yield
    except InputError as error:
        meter = meters[0]
        if (
            meters[1:]
            or not logs
            or not isinstance(meter, Installation)
            or meter.columns
            or "--column" not in str(error)
        ):
            raise
        from meterlab.tables.reading import TableReader

        request = flow_request(meter)

        def works(mapping: Mapping[str, str]) -> bool:
            with suppress(InputError):
                feed = Feed.of(reader, request, inputs.at, mapping)
                found = {*feed.binding.sources, *feed.constants}
                return has_signal(meter, found) or is_counted(found)
            return False

        try:
            reader, mapping = TableReader(logs[0], inputs.options), read_mapping(inputs.columns, request.units)
        except InputError:
            raise error from None
        if works(mapping):
            raise
        signals = [each.signal for each in models_of(meter)]
        raise misunderstood(reader, request.units, mapping, signals, works, error) from None
