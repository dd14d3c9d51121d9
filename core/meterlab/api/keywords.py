"""Notes and errors name the command line's options. Python users are shown the keyword arguments instead."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from meterlab.errors import InputError

_KEYWORDS = ("at", "columns", "fluid", "model", "leave-out", "reference-uncertainty", "date")


def in_python(text: str, *, of_runs: bool = True) -> str:
    """A note or an error, reworded. Runs take constants in `at`, and a meter's methods as keywords of their own."""
    if not of_runs:
        text = text.replace('--at "viscosity=', '--at "kinematic_viscosity=')
        text = re.sub(r'--at "([\w.]+)=(?:VALUE[^"]*|([^"]*))"', _as_keyword, text).replace("--at", "a keyword")
        text = text.replace("--fluid NAME", "lab.meter(..., --fluid NAME)")
    text = re.sub(r'--parameter "(\w+)=([^"]*)"', r'\1="\2"', text.replace('" --', '", --'))
    text = re.sub(r'--(at|column) "([^"=]+)=([^"]*)"', r'--\1={"\2": "\3"}', text).replace("--column", "--columns")
    text = re.sub(r"--leave-out (\d+)", r"--leave-out=[\1]", text.replace("--fluid NAME", '--fluid="NAME"'))
    named = rf"(?<!meterlab fit )--({'|'.join(_KEYWORDS)})\b=?"
    return re.sub(named, lambda found: f"{found[1].replace('-', '_')}=", text).replace("=: ", ": ")


def _as_keyword(option: re.Match[str]) -> str:
    name, value = option.groups()
    return f"the keyword {name}, in SI" + (f", for {value}" if value else "")


@contextmanager
def errors_in_python(*, of_runs: bool = True) -> Iterator[None]:
    """Reword the errors that are raised inside."""
    try:
        yield
    except InputError as error:
        if (text := in_python(str(error), of_runs=of_runs)) == str(error):
            raise
        raise InputError(text) from error.__cause__
