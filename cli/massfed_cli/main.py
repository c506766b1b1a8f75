"""The table of commands, and the one place where a failure becomes a message and a status."""

import io
import os
import sys

import click

from massfed.errors import IncompleteAnswerError, MassfedError
from massfed.system.memory import collecting_seldom, reuse_large_buffers
from massfed.version import __version__
from massfed_cli.lazy_group import LazyGroup
from massfed_cli.termination import unwinding_on_sigterm

FAILED = 1
INCOMPLETE = 3

node = LazyGroup(
    "node",
    "Keep a store of records and serve it.",
    {
        "import": (
            "commands.node.import_:import_",
            "Add or update records from files, folders and archives.",
        ),
        "serve": ("commands.node.serve:serve", "Serve a store, or join a gateway with it."),
        "leave": ("commands.node.leave:leave", "Stop serving a store to a gateway."),
        "list": ("commands.node.list_:list_", "List libraries, or the records of one."),
        "export": ("commands.node.export:export", "Write records as MassBank text, MSP or MGF."),
        "library": (
            "commands.node.library:library",
            "Create a library, or make it public or private.",
        ),
        "edit": ("commands.node.edit:edit", "Change a record in a text editor."),
        "deprecate": ("commands.node.deprecate:deprecate", "Withdraw a record, with a reason."),
        "remove": ("commands.node.remove:remove", "Remove records or a library."),
        "history": ("commands.node.history:history", "List a record's earlier versions."),
        "restore": ("commands.node.restore:restore", "Bring an earlier version back."),
        "backup": ("commands.node.backup:backup", "Copy a store, even while it is in use."),
        "verify": ("commands.node.verify:verify", "Check a store for damage."),
        "recover": ("commands.node.recover:recover", "Put a backup in the place of a store."),
        "admin": ("commands.node.admin:admin", "Manage a store in the browser."),
        "share": (
            "commands.node.share:share",
            "Print the lines that an operator needs to add a node that listens.",
        ),
        "certificate": ("commands.node.certificate:certificate", "Make a node's TLS certificate."),
        "mirror": (
            "commands.node.mirror:mirror",
            "Copy a node's or gateway's libraries and keep them current.",
        ),
    },
)

gateway = LazyGroup(
    "gateway",
    "Serve the portal and API over a set of nodes.",
    {
        "serve": ("commands.gateway.serve:serve", "Run a gateway."),
        "status": ("commands.gateway.status:status", "Show every node's health."),
        "invite": ("commands.gateway.invite:invite", "Print the one line with which a node joins."),
        "allow": ("commands.gateway.allow:allow", "Let a node serve a further library."),
        "revoke": ("commands.gateway.revoke:revoke", "Shut an invited node out."),
        "check": ("commands.gateway.check:check", "Say why a node cannot be reached."),
    },
)

massfed = click.version_option(__version__, prog_name="massfed")(
    LazyGroup(
        "massfed",
        "A federated mass spectral library. Try `massfed up`.",
        {
            "up": ("commands.up:up", "Start a whole local network, with its portal."),
            "examples": ("commands.examples:examples", "Write the tutorial's files into a folder."),
            "search": (
                "commands.search:search",
                "Find the records that resemble a file's spectra.",
            ),
            "identify": ("commands.identify:identify", "Rank compounds, with probabilities."),
            "annotate": ("commands.annotate:annotate", "Name the features of a run or table."),
            "find": ("commands.find:find", "Find records by name, formula, peaks or substructure."),
            "export": ("commands.export:export", "Download records as one library file."),
            "statistics": ("commands.statistics:statistics", "Count spectra and compounds."),
            "study": (
                "commands.study:study",
                "Name the features of a study, and compare its samples.",
            ),
            "evaluate": (
                "commands.evaluate:evaluate",
                "Measure how well searches identify compounds.",
            ),
            "convert": ("commands.convert:convert", "Convert a file of spectra to another format."),
            "validate": ("commands.validate:validate", "Check MassBank records and mzTab-M files."),
            "record": (
                "commands.record:record",
                "Make MassBank records from spectra and structures.",
            ),
            "node": ("main:node", "Keep a store of records and serve it."),
            "gateway": ("main:gateway", "Serve the portal and API over a set of nodes."),
        },
    )
)


def main() -> None:
    """Run the `massfed` command, and turn any failure into a message and an exit status."""
    # A name such as β-carotene must survive a console or pipe in a legacy code page.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    reuse_large_buffers()
    try:
        with unwinding_on_sigterm(), collecting_seldom():
            massfed.main(prog_name="massfed")
    except IncompleteAnswerError as error:
        _fail(str(error), INCOMPLETE)
    except MassfedError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if os.environ.get("MASSFED_TRACEBACK"):
            raise
        _fail(
            f"unexpected {type(error).__name__}: {error}\n"
            "This is a fault in massfed. Run again with MASSFED_TRACEBACK=1 for details to report."
        )


def _fail(message: str, status: int = FAILED) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)
