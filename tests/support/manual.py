"""The manual's code blocks, and a reader who types them in, with every address on loopback."""

import re
import shlex
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from massfed.errors import InputError
from massfed_cli.main import massfed
from tests.support.commands import server
from tests.support.joining import free_port
from tests.support.shared_data import ROOT

_DEFAULT_PORTS = {("up",): "8080", ("gateway", "serve"): "8080", ("node", "serve"): "50051"}


class Step(NamedTuple):
    command: str
    shown: str | None
    """What a `console` block shows after the command. None in an `sh` block."""


def page_text(page):
    return (ROOT / page if page == "README.md" else ROOT / "docs" / page).read_text("utf-8")


def blocks(page):
    """The language and text of each code block."""
    found = re.findall(r"^( *)```(\w*)\n(.*?)^\1```", page_text(page), re.DOTALL | re.MULTILINE)
    return [(kind, re.sub(f"(?m)^{indent}", "", text)) for indent, kind, text in found]


def examples(page, language):
    texts = [text for kind, text in blocks(page) if kind == language]
    assert texts
    return "\n".join(texts)


def steps(language, text):
    text = text.replace("\\\n", "")
    if language == "console":
        parts = re.split(r"(?m)^\$ ", text)[1:]
        return [Step(*part.split("\n", 1)) for part in parts]
    return [Step(line, None) for line in text.splitlines()]


def is_shown_by(shown, output):
    """Whether the output is what the manual shows, where `…` stands for anything."""
    pattern = re.escape(shown).replace("…\\\n", ".*").replace("…", ".*")
    return bool(re.fullmatch(pattern, output, re.DOTALL))


class Reader(ExitStack):
    """Follows a page in the current folder. Its servers run on free ports until it is closed.

    `public` stands in for a public network, and for the demo until the page starts a gateway.
    """

    def __init__(self, public, chdir):
        super().__init__()
        self._chdir, self._public, self._invitation = chdir, public, None
        self.ports = {port: str(free_port()) for port in ("8080", "8081", "8090", "50051", "50052")}
        self._has_gateway = False

    def follow(self, page):
        """Run the page's `sh` and `console` blocks, and save its `toml` as the registry."""
        self._has_gateway = any(
            re.search(r"^(\$ )?massfed (up$|gateway serve)", text, re.MULTILINE)
            for _, text in blocks(page)
        )
        count = 0
        for language, text in blocks(page):
            if language == "toml":
                Path("registry.toml").write_text(self._local(text))
            for command, shown in steps(language, text) if language in ("sh", "console") else ():
                output, count = self._run(self._local(command), shown or ""), count + 1
                assert shown is None or is_shown_by(self._local(shown), output), (command, output)
        assert count

    def _local(self, text):
        if "ms.example.org" in text:
            # `node share` only prints this address, and prints more for one off loopback.
            return text
        own = "http://127.0.0.1:8080"
        text = text.replace("https://massfed.example.org", own)
        text = re.sub(r"\w+\.example\.org(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = text if self._has_gateway else text.replace(own, "https://public.example.org")
        text = re.sub(
            r"(?<=127\.0\.0\.1:)\d+|(?<=--port )\d+", lambda port: self.ports[port[0]], text
        )
        text = text.replace("--join massfed1…", f"--join {self._invitation}")
        return text.replace("https://public.example.org", self._public)

    def _run(self, command, shown):
        program, *words = shlex.split(command, comments=True)
        if program == "cd":
            return self._chdir(words[0]) or ""
        if program != "massfed":
            return subprocess.check_output(["bash", "-c", command], text=True)
        for start, port in _DEFAULT_PORTS.items():
            if tuple(words[: len(start)]) == start:
                return self._serve(words, port)
        target = None
        if ">" in words:
            *words, _, target = words
        words = [str(each) for w in words for each in (Path().glob(w) if w[0] == "*" else [w])]
        # In this process, which saves starting Python.
        done = CliRunner().invoke(massfed, words, env={"COLUMNS": "100"})
        if shown.startswith("Error: ") and isinstance(done.exception, InputError):
            return f"Error: {done.exception}\n"
        assert done.exit_code == 0, (command, done.output, done.exception)
        if words[:2] == ["gateway", "invite"]:
            self._invitation = done.stdout.strip()
            return done.stdout
        return done.stderr if target else done.output

    def _serve(self, words, default_port):
        if "--port" not in words and "--join" not in words:
            words += ["--port", self.ports[default_port]]
        if "--admin" in words:
            words += ["--admin-port", self.ports["8081"]]
        process, _ = self.enter_context(server(*words))
        return process.first_line + (process.stdout.readline() if "--admin" in words else "")
