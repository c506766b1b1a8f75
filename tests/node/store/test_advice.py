import shutil
import subprocess

import pytest

from massfed_node.store.advice import shell_word


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("name", ["lab.db", "my lab.db", "lab$1.db", "it's", 'a"b', "a\\b", "*"])
def test_a_shell_reads_the_word_as_the_name(name):
    assert subprocess.check_output(["sh", "-c", f"printf %s {shell_word(name)}"], text=True) == name
