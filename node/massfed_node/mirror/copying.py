"""One run of a mirror: hide what is withdrawn, download what differs, and apply it at once."""

import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from massfed.api.nodes import NodeStatus
from massfed.errors import MassfedError, NotFoundError
from massfed_node.mirror.origin import MismatchError, Offer, Origin
from massfed_node.mirror.privacy import copies, hide_withdrawn, note_sources
from massfed_node.mirror.spool import Spool
from massfed_node.store.columns import entry_of
from massfed_node.store.files import explain
from massfed_node.store.store import Store
from massfed_node.store.writer import StoreWriter
from massfed_protos.holdings import Holding
from massfed_protos.node import MAX_FETCH

PRIVACY_CHECK_SECONDS = 60.0
"""How often a long download asks what the origin still shows."""
_ATTEMPTS = 3


@dataclass
class MirrorReport:
    """Which libraries were mirrored, and what that changed."""

    libraries: list[str]
    changes: Counter[str] = field(default_factory=Counter)
    """Records `added`, `updated`, `removed` and `repaired`."""
    republished: list[str] = field(default_factory=list)
    """Libraries that the mirror had hidden, and that are public again."""
    not_shown: list[str] = field(default_factory=list)
    """Copies from this origin that the run would have renewed, had it shown them."""
    missing: list[NodeStatus] = field(default_factory=list)
    """The nodes behind a gateway that did not answer in full."""
    postponed: list[str] = field(default_factory=list)
    """The libraries that were left as they are, as a missing node may hold records of them."""


def mirror_libraries(
    store: Store,
    origin: Origin,
    names: Sequence[str] = (),
    *,
    address: str = "",
    on_hidden: Callable[[list[str]], None] = lambda names: None,
    on_progress: Callable[[int, int], None] = lambda fetched, total: None,
) -> MirrorReport:
    """Make the named libraries, or all that the origin at `address` shows, equal to its own.

    Copies of what it no longer shows in public go private first, named or not, and `on_hidden` is
    told. On any failure the store is otherwise left as it was.
    """
    try:
        with closing(Spool(store.path.parent)) as spool:
            run = _Run(store, origin, spool, address, on_hidden, on_progress)
            for _ in range(_ATTEMPTS - 1):
                try:
                    return run.attempt(names, is_last=False)
                except MismatchError:
                    continue
            return run.attempt(names, is_last=True)
    except (OSError, sqlite3.Error) as error:
        raise MassfedError(f"{store.path}: cannot keep the download: {explain(error)}") from None


@dataclass
class _Run:
    """What the attempts of one run share, so that none fetches a record a second time."""

    store: Store
    origin: Origin
    spool: Spool
    address: str
    on_hidden: Callable[[list[str]], None]
    on_progress: Callable[[int, int], None]

    def attempt(self, names: Sequence[str], is_last: bool) -> MirrorReport:
        """Download and apply the libraries once. Raises MismatchError if either side changed."""
        before = self._look_at_origin()
        libraries, not_shown = self._choose(before, names)
        listed = self._list(libraries)
        self._download(listed)
        now = self._look_at_origin() if listed else before
        # The last attempt settles for the version that it has, or a busy origin is never copied.
        shown = now.holdings.libraries
        if not is_last and any(shown.get(e.name.casefold()) != e for e in libraries):
            raise MismatchError("the origin has changed")
        libraries = [each for each in libraries if each.name.casefold() in shown]
        report = MirrorReport([each.name for each in libraries], not_shown=not_shown)
        report.missing = list({node.name: node for node in before.missing + now.missing}.values())
        wanted = set(map(str.casefold, names))
        undecided = sorted((before.undecided | now.undecided).items())
        report.postponed = [name for key, name in undecided if key in wanted or not wanted]
        with self.store.write() as writer:
            local = {self._claim(writer, each, now, report): each for each in libraries}
            for name in local:
                note_sources(self.store, name, before.sources.get(name.casefold(), ()))
            versions = {each.name: each.version for each in self.store.libraries()}
            if any(e not in listed and e.version != versions[n] for n, e in local.items()):
                raise self._changed_here()
            self._apply(writer, [n for n, each in local.items() if each in listed], now, report)
        return report

    def _look_at_origin(self) -> Offer:
        """Ask what the origin shows, and at once hide the copies of what it does not."""
        offer = self.origin.offer(copies(self.store), self.address)
        if hidden := hide_withdrawn(
            self.store, self.address, offer.holdings, offer.undecided, offer.withdrawn
        ):
            self.on_hidden(hidden)
        return offer

    def _choose(self, offer: Offer, names: Sequence[str]) -> tuple[list[Holding], list[str]]:
        """The libraries to copy, and the names of copies that the origin does not show."""
        shown, wanted = offer.holdings.libraries, dict.fromkeys(map(str.casefold, names))
        gone = {
            key: copy.name
            for key, copy in copies(self.store).items()
            if key not in shown
            and key not in offer.undecided
            and copy.may_be_from(self.address, offer.holdings.store_id)
        }
        for name in names:
            if name.casefold() not in shown and name.casefold() not in gone and not offer.missing:
                raise NotFoundError(
                    f"{self.origin.lacks(name)}; "
                    f"it shows: {', '.join(each.name for each in shown.values()) or 'none'}"
                )
        chosen = [shown[key] for key in wanted or shown if key in shown]
        return chosen, [name for key, name in gone.items() if key in wanted or not wanted]

    def _list(self, libraries: Sequence[Holding]) -> list[Holding]:
        """Spool the manifests of those libraries that differ from their copies, and return them."""
        self.spool.forget_manifests()
        held, listed = self.store.holdings().libraries, []
        for library in libraries:
            self._refuse_own(local := held.get(library.name.casefold()))
            if local and local.version == library.version and not self.store.damaged(local.name):
                continue
            self.spool.note_listed(library.name, self.origin.manifest(library))
            if local:
                self.spool.note_held(self.store, local.name)
            listed.append(library)
        return listed

    def _download(self, libraries: Sequence[Holding]) -> None:
        fetched, total, looked_at = 0, self.spool.count_missing(), time.monotonic()
        for library in libraries:
            after = ""
            while wanted := self.spool.missing(library.name, after, MAX_FETCH):
                self.on_progress(fetched, total)
                for record in self.origin.fetch(library, wanted):
                    self.spool.add(entry_of(record))
                    fetched += 1
                after = wanted[0][0]
                if time.monotonic() - looked_at >= PRIVACY_CHECK_SECONDS:
                    self._look_at_origin()
                    looked_at = time.monotonic()

    def _refuse_own(self, local: Holding | None) -> None:
        """Raise MassfedError for a library with records of this store's own."""
        if local and not local.origin_id and self.store.manifest(local.name, limit=1):
            raise MassfedError(
                f"{self.store.path} has a library {local.name} of its own; "
                "mirror into another store, or remove that library first"
            )

    def _claim(
        self, writer: StoreWriter, library: Holding, now: Offer, report: MirrorReport
    ) -> str:
        """Create or take over the local library, settle its privacy, and return its name here."""
        key = library.name.casefold()
        latest = now.holdings.libraries[key]
        self._refuse_own(self.store.holdings().libraries.get(key))
        copy, name = copies(self.store).get(key), writer.library(library.name)
        if library.private or latest.private:
            if not writer.is_private(name):
                writer.set_private(name, True, withheld=copy is not None)
        # An earlier version may hold records that were never meant to be public.
        elif copy and copy.is_withheld and latest.version == library.version:
            writer.set_private(name, False)
            report.republished.append(name)
        origin_id = library.origin_id or now.holdings.store_id
        writer.mark_mirrored(name, origin_id, library.changed_ms, self.address)
        return name

    def _apply(
        self, writer: StoreWriter, names: Sequence[str], now: Offer, report: MirrorReport
    ) -> None:
        """Bring these libraries, as they are under the lock, in line with their manifests."""
        # Removals first, as a record may have moved to another of these libraries.
        for name in names:
            self.spool.note_held(self.store, name)
            for accession in self.spool.surplus(name):
                writer.remove(accession)
                report.changes["removed"] += 1
        store_id, kept = now.holdings.store_id, {*now.holdings.libraries, *now.undecided}
        ours = [
            c.name for c in copies(self.store).values() if c.may_be_from(self.address, store_id)
        ]
        withdrawn = {name for name in ours if name.casefold() not in kept}
        for name in names:
            for entry in self.spool.entries(name):
                if entry is None:
                    raise self._changed_here()
                present = writer.library_of(entry.accession)
                if present not in (None, name) and present not in withdrawn:
                    advice = "; mirror that too" if present in ours else ""
                    if present in report.libraries:
                        advice = "; a store holds a record once, so choose one with --library"
                    raise MassfedError(
                        f"{entry.accession} of {name} is already here, in {present}{advice}"
                    )
                report.changes[writer.put(entry, name)] += 1

    def _changed_here(self) -> MismatchError:
        return MismatchError(f"{self.store.path} keeps changing while it is being mirrored")
