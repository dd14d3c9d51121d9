"""Notes and errors name the command line's options. Python users are shown the keyword arguments instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from meterlab.errors import InputError

_KEYWORDS = ("at", "columns", "fluid", "model", "leave-out", "reference-uncertainty", "date")


def in_python(text: str, *, of_runs: bool = True) -> str:
    """A note or an error, reworded. Runs take constants in `at`, and a meter's methods as keywords of their own."""
    if not of_runs:
        text = re.sub(r'--at "([\w.]+)=VALUE[^"]*"', r"\1=VALUE in SI", text)
        text = text.replace("--fluid NAME", "lab.meter(..., --fluid NAME)")
        text = re.sub(r'--at "\w+=([^"]*)"', r"a keyword in SI for \1", text).replace("--at", "a keyword")
    text = re.sub(r'--parameter "(\w+)=([^"]*)"', r'\1="\2"', text.replace('" --', '", --'))
    text = re.sub(r'--(at|column) "([^"=]+)=([^"]*)"', r'--\1={"\2": "\3"}', text).replace("--column", "--columns")
    text = re.sub(r"--leave-out (\d+)", r"--leave-out=[\1]", text.replace("--fluid NAME", '--fluid="NAME"'))
    named = rf"(?<!meterlab fit )--({'|'.join(_KEYWORDS)})\b=?"
    return re.sub(named, lambda found: f"{found[1].replace('-', '_')}=", text)


@contextmanager
def errors_in_python(*, of_runs: bool = True) -> Iterator[None]:
    """Reword the errors that are raised inside."""
    try:
        yield
    except InputError as error:
        if (text := in_python(str(error), of_runs=of_runs)) == str(error):
            raise
        raise InputError(text) from error.__cause__
