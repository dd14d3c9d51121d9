"""The steps of a manual page, and a reader who follows them."""

import math
import re
from pathlib import Path

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = r"\d+\.?\d*(?:e[-+]?\d+)?"


def is_shown(line, printed):
    """Whether a line is in the output, spacing aside. A number may have more digits there, or differ in its last."""
    words = re.split(f"({NUMBER})", " ".join(line.split()))
    pattern = "".join(f"({NUMBER})" if index % 2 else re.escape(word) for index, word in enumerate(words))
    return any(
        all(math.isclose(float(a), float(b), rel_tol=1e-3) for a, b in zip(words[1::2], match.groups(), strict=True))
        for match in re.finditer(f"(?={pattern})", " ".join(printed.split()))
    )


def steps_of(page):
    """The files that a page writes, the Python that it runs, and its commands with what each shows."""
    for language, text in BLOCK.findall(page):
        if text.startswith("# file: "):
            header, _, content = text.partition("\n")
            yield {"file": header.removeprefix("# file: "), "text": content}
        elif text.startswith("# add to: "):
            header, _, content = text.partition("\n")
            yield {"add": header.removeprefix("# add to: "), "text": content}
        elif language == "python":
            yield {"python": text}
        elif language == "console":
            for example in re.split(r"^\$ meterlab ", text, flags=re.MULTILINE)[1:]:
                command, *shows = example.replace("\\\n", " ").splitlines()
                yield {"command": command, "shows": [line for line in shows if line.strip() != "..."]}


def follow(steps, cli, put):
    namespace = {"__name__": "manual"}
    for step in steps:
        if "file" in step:
            put(step["file"], step["text"])
        elif "add" in step:
            put(step["add"], f"{Path(step['add']).read_text(encoding='utf-8')}\n{step['text']}")
        elif "python" in step:
            exec(compile(step["python"], "manual", "exec"), namespace)
        else:
            outcome = cli(step["command"])
            assert outcome.code == 0, (step["command"], outcome.err)
            for line in step["shows"]:
                assert is_shown(line, outcome.out + outcome.err), (line, outcome)
