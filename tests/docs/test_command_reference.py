"""The command reference is the commands' own help, and no page shows a command that cannot be."""

import re
import shlex

from scripts import command_reference as reference
from tests.docs.test_docs import PAGES
from tests.support.manual import blocks, page_text, steps

COMMANDS = reference.commands()


def test_the_page_is_current():
    assert page_text("commands.md") == reference.page_text(), "run `make docs`"


def test_every_option_has_help():
    options = [(name, o) for name, each in COMMANDS.items() for o in reference.options(each)]
    assert [f"{name} {option.opts[-1]}" for name, option in options if not option.help] == []


def test_shared_options_are_on_the_page_that_the_reference_names():
    for (_, link), decorator in reference.SHARED.items():
        text = page_text(link.partition("#")[0]) + page_text("settings.md")
        flags = [option.opts[-1] for option in reference.options_added_by(decorator)]
        assert [flag for flag in flags if not re.search(f"`{flag}[` ]", text)] == []


def test_every_command_in_a_code_block_has_only_options_that_exist():
    lines = [
        step.command
        for page in PAGES
        for language, text in blocks(page.name)
        for step in steps(language, text)
        if re.match(r"(sudo .*/)?massfed ", step.command)
    ]
    assert len(lines) > 60
    for line in lines:
        words = shlex.split(re.sub(r"^sudo \S+ \S+ \S*/", "", line), comments=True)
        name = next(n for n in (" ".join(words[:3]), " ".join(words[:2])) if n in COMMANDS)
        known = {flag for o in COMMANDS[name].params for flag in (*o.opts, *o.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, line
