"""A contributor pastes an invitation on the Share page, which then follows the connection."""

import psutil
import pytest

from tests.support.browser import PHONE, accessibility_faults, chromium, open_page, scrolls_sideways
from tests.support.builders import record_text
from tests.support.commands import command, server
from tests.support.joining import free_port, invite
from tests.support.network import fill_store, gateway
from tests.support.statuses import QUERY, SEARCH_PATH


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.mark.slow
def test_pasting_an_invitation_and_starting_again_without_it(browser, tmp_path):
    store = fill_store(tmp_path / "lab.db", [record_text("MSBNK-Lab-A1")])
    fill_store(store, [record_text("MSBNK-EPA-A1")], library="New & more")
    port, registry = free_port(), tmp_path / "registry.toml"
    invitation = invite(registry, "lab", f"http://127.0.0.1:{port}", ["Lab"])
    with gateway([], tmp_path / "gateway", port=port, registry=registry) as front:
        options = ("--admin", "--port", 0, "--admin-port", 0)
        with (
            server("node", "serve", store, *options) as (process, _),
            open_page(browser, front.url, viewport=PHONE) as page,
        ):
            page.goto(process.stdout.readline().split()[-1])
            page.get_by_role("link", name="Share").click()
            for text, shows in ((invitation[:-3], "altered or cut short"), (invitation, "Lab 1")):
                page.get_by_label("Invitation").fill(text)
                page.get_by_role("button", name="Join").click()
                page.get_by_text(shows).wait_for()
            assert not accessibility_faults(page) and not scrolls_sideways(page)
            assert page.inner_text("#allow-1").endswith('lab "New & more" --contributor=EPA')
            command("gateway", "allow", registry, "lab", "New & more", "--contributor=EPA")
            page.get_by_text("waiting for the operator").wait_for(state="detached")

        with server("node", "serve", store) as (process, url):
            assert url == front.url and len(front.ok(SEARCH_PATH, QUERY)["hits"]) == 2
            sockets = psutil.Process(process.pid).net_connections()
            assert sockets and psutil.CONN_LISTEN not in {each.status for each in sockets}
