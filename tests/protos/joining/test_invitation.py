"""An invitation survives what e-mail does to it, and nothing else."""

import textwrap

import pytest

from massfed.errors import InputError
from massfed_protos.joining.credential import Credential, is_genuine
from massfed_protos.joining.invitation import Invitation, parse_invitation

INVITATION = Invitation("https://massfed.example.org/portal", "ab" * 32, bytes(range(16)))
TEXT = INVITATION.encode()


@pytest.mark.parametrize(
    "sent",
    [
        f'  "{TEXT}"\r\n',
        f"“{TEXT}”.",
        f"<{TEXT.upper()}>",
        "> " + "\r\n> ".join(textwrap.wrap(TEXT, 72)),
        "=\n".join(textwrap.wrap(TEXT, 75)),
        "\u200b\xa0".join(textwrap.wrap(TEXT, 5)),
    ],
)
def test_wrapping_and_quotes_do_no_harm(sent):
    assert parse_invitation(sent) == INVITATION


def test_every_change_of_a_letter_is_refused_without_quoting_the_secret():
    for n, letter in enumerate(TEXT):
        other = "b" if letter == "a" else "a"
        for altered in (TEXT[:n] + other + TEXT[n + 1 :], TEXT[:n], TEXT[:n] + "é" + TEXT[n:]):
            with pytest.raises(InputError, match="altered") as refusal:
                parse_invitation(altered)
            assert TEXT[60:70] not in str(refusal.value)


def test_a_greeting_is_good_for_one_challenge_of_one_gateway():
    hello = Credential.of(INVITATION).hello(b"nonce")
    assert is_genuine(hello, INVITATION.pin, b"nonce")
    assert not is_genuine(hello, INVITATION.pin, b"another")
    assert not is_genuine(hello, "cd" * 32, b"nonce")
