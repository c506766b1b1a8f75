"""`invite`, `allow` and `revoke` change what they must, and no other byte."""

import pytest

from massfed_gateway.federation.registry_file import read_registry
from massfed_protos.joining.invitation import parse_invitation
from tests.support.commands import command

URL = ("--url", "https://massfed.example.org/")
HEAD = 'version = 1 # [nodes.lab]\n\n[nodes.a]\naddress = "127.0.0.1:1"\nlibraries = ["A"]\n\n'
LAB = HEAD + '[ nodes."lab" ]  # München\n  address = "127.0.0.1:2"\n  libraries = {}\n\n# The end'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("""["A]#", 'B']  # mine ]""", """["A]#", 'B', "New"]  # mine ]"""),
        ('[ "A", ]', '[ "A", "New" ]'),
        ('[\n\t"A" # first\n  ]', '[\n\t"A", # first\n\t"New",\n  ]'),
        ('[\n  "A",\n  # "B",\n]', '[\n  "A",\n  "New",\n  # "B",\n]'),
        ('["*"]', '["*"]'),
        ('["NEW"]', '["NEW"]'),
    ],
)
def test_allowing_keeps_comments_layout_and_encoding(tmp_path, encoding, newline, before, after):
    registry = tmp_path / "registry.toml"
    registry.write_text(LAB.format(before), encoding, newline=newline)
    for _ in range(2):
        assert command("gateway", "allow", registry, "lab", "New")[1] is None
        assert registry.read_bytes() == LAB.format(after).replace("\n", newline).encode(encoding)


def test_contributors_follow_the_libraries(tmp_path):
    registry = tmp_path / "registry.toml"
    registry.write_text('version = 1\n[nodes]\nlab.address = "127.0.0.1:1"\nlab.libraries = ["A"]')
    command("gateway", "allow", registry, "lab", "B", "--contributor", "EPA")
    command("gateway", "allow", registry, "lab", "Ünï lab")
    [entry] = read_registry(registry)
    assert entry.libraries == ("A", "B", "Ünï lab")
    assert entry.contributors == ("A", "B", "EPA", "Ünï lab")


def test_inviting_makes_the_registry_and_prints_only_the_invitation(tmp_path):
    registry = tmp_path / "registry.toml"
    first, _ = command("gateway", "invite", registry, "my lab", *URL, "--library", "A", "B")
    command("gateway", "invite", registry, "other", *URL, "--library", "C", "--contributor", "X")
    command("gateway", "revoke", registry, "my lab")
    assert [entry.invited.is_revoked for entry in read_registry(registry)] == [True, False]
    second, _ = command("gateway", "invite", registry, "my lab")
    mine, other = read_registry(registry)
    assert first.strip().isalnum() and parse_invitation(first).url == "https://massfed.example.org"
    assert mine.invited.invitation == parse_invitation(second).public_key
    assert not mine.invited.is_revoked and mine.libraries == ("A", "B")
    assert other.contributors == ("C", "X")
    (tmp_path / "registry.joining.key").unlink()
    assert "registry.joining.key" in str(command("gateway", "check", registry)[1])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("invite", "a", *URL, "--library", "A"), "a is taken"),
        (("invite", "new", *URL), "give --url and --library"),
        (("invite", "a/b", *URL, "--library", "A"), "cannot name a node"),
        (("invite", "new", "--url", "example.org", "--library", "A"), "--url"),
        (("invite", "new", *URL, "--library", "A", "--days", "0"), "--days"),
        (("allow", "b", "A"), "no node b, only a, c"),
        (("allow", "a", 'B"'), "cannot name a library"),
        (("allow", "c", "B"), "a table of its own"),
        (("revoke", "a"), "delete its table"),
    ],
)
def test_a_refused_command_changes_nothing(tmp_path, words, cause):
    text = HEAD + '[nodes]\nc = {address = "127.0.0.1:3", libraries = ["C"]}\n'
    (registry := tmp_path / "registry.toml").write_text(text)
    printed, failure = command("gateway", words[0], registry, *words[1:])
    assert cause in str(failure) and not printed and registry.read_text() == text


def test_a_mistyped_library_can_be_taken_out(tmp_path):
    registry = tmp_path / "registry.toml"
    command("gateway", "invite", registry, "lab", "--url", "https://a.example", "--library", "Lab")
    before = registry.read_text()
    command("gateway", "allow", registry, "lab", "Nwe")
    assert command("gateway", "allow", registry, "lab", "nwe", "--remove")[1] is None
    assert "does not list" in str(command("gateway", "allow", registry, "lab", "X", "--remove")[1])
    assert "empty" in str(command("gateway", "allow", registry, "lab", "Lab", "--remove")[1])
    assert registry.read_text() == before
