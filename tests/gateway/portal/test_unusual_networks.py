"""The pages of a gateway that has nothing to show, or that wants a sign-in."""

from tests.support.browser import open_page
from tests.support.network import fill_store, gateway, network, node

PATHS = (
    *("/", "/browse", "/statistics", "/network", "/jobs", "/search?q=PFOS", "/search/formulas"),
    *("/search/spectrum?peaks=91:1&preset=ei", "/search/identify?peaks=91.05:1"),
)
TOKEN = "a-token-for-this-test-only"


def test_an_empty_network_has_every_page(tmp_path):
    with network(tmp_path, []) as portal:
        assert {portal.request(path).status for path in PATHS} == {200}
        assert b"hold no records yet" in portal.request("/").body


def test_a_network_that_is_down_has_every_page_and_says_so(tmp_path):
    with node(fill_store(tmp_path / "away.db", [])) as address:
        pass
    with gateway({"away": address}, tmp_path) as portal:
        assert {portal.request(path).status for path in PATHS} == {200}
        assert b"This answer is incomplete" in portal.request("/").body


def test_a_shared_address_survives_signing_in(browser, stores, tmp_path):
    with (
        gateway({"first": stores[0]}, tmp_path, access_tokens=(TOKEN,)) as portal,
        open_page(browser, portal.url) as page,
    ):
        page.goto("/search/spectrum?peaks=110.0713:40,138.0662:100")
        page.fill("#token", TOKEN)
        page.keyboard.press("Enter")
        page.wait_for_selector(".hits >> text=Caffeine")
        page.click("text=Sign out")
        page.wait_for_selector("#token")
