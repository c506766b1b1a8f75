"""A node behind a firewall joins through the manual's nginx lines, with TLS and on a slow link.

Two network namespaces of the test's own are joined by one cable, and reach nothing else.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

import pytest

from massfed_node.store.store import Store
from tests.support.commands import MASSFED, massfed
from tests.support.manual import examples
from tests.support.network import fill_store
from tests.support.shared_data import real_sample
from tests.support.waiting import wait_until

pytestmark = [
    pytest.mark.archive,
    pytest.mark.skipif(
        not all(map(shutil.which, ["ip", "tc", "nft", "nginx", "curl"])) or os.geteuid() != 0,
        reason="needs root, iproute2, nftables, nginx and curl",
    ),
]

SITE, LAB = "10.77.0.1", "10.77.0.2"
URL = f"https://{SITE}"
FIREWALL = """table inet lab { chain input {
    type filter hook input priority 0; policy drop; ct state established accept;
}; }"""
NGINX = """daemon off; master_process off; user root; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen 443 ssl; ssl_certificate site.crt; ssl_certificate_key site.key;
        {}
    }}
}}"""


class Host:
    """A network namespace."""

    def __init__(self, name, folder):
        self.name, self._folder = f"massfed-{os.getpid()}-{name}", folder
        self._environment = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}

    def start(self, *command, **options):
        words = ["ip", "netns", "exec", self.name, *map(str, command)]
        options |= {"stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen(words, cwd=self._folder, env=self._environment, **options)

    def run(self, *command, status=0):
        output = (process := self.start(*command)).communicate()[0]
        assert process.returncode == status, command
        return output

    @contextmanager
    def serving(self, *command, announces=True):
        with self.start(*command) as process:
            try:
                yield process.stdout.readline() if announces else None
            finally:
                process.kill()


@pytest.fixture
def hosts(tmp_path):
    site, lab = Host("site", tmp_path), Host("lab", tmp_path)
    with ExitStack() as stack:
        for host in (site, lab):
            subprocess.run(["ip", "netns", "add", host.name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", host.name])
        site.run(*f"ip link add cable type veth peer name cable netns {lab.name}".split())
        for host, address in ((site, SITE), (lab, LAB)):
            host.run("ip", "address", "add", f"{address}/24", "dev", "cable")
            for device in ("lo", "cable"):
                host.run("ip", "link", "set", device, "up")
            host.run(
                *[
                    "tc",
                    "qdisc",
                    "add",
                    "dev",
                    "cable",
                    "root",
                    "tbf",
                    "rate",
                    "1mbit",
                    "burst",
                    "4kb",
                    "latency",
                    "1s",
                ]
            )
        yield site, lab


def test_it_joins_is_searched_and_mirrored_and_comes_back(hosts, tmp_path):
    site, lab = hosts
    largest = Counter(library for library, _ in real_sample()).most_common(1)[0][0]
    records = [record for library, record in real_sample() if library == largest]
    store = fill_store(tmp_path / "lab.db", [record.data.decode() for record in records])
    massfed("node", "certificate", tmp_path, "--name", "site", "--host", SITE)
    (tmp_path / "nginx.conf").write_text(NGINX.format(examples("deploying.md", "nginx")))
    inviting = ("gateway", "invite", "registry.toml", "lab", "--url", URL, "--library", largest)
    invitation = massfed(*inviting, cwd=tmp_path).stdout.strip()
    gateway = [*MASSFED, "gateway", "serve", "registry.toml", "--data-dir", "gateway"]
    query = json.dumps({"peaks": records[0].spectrum().peaks, "score": "entropy", "limit": 5})

    def is_found():
        curl = ("curl", "-s", "--cacert", "site.crt", f"{URL}/api/v1/search/spectrum")
        answer = json.loads(site.run(*curl, "--data", query))
        hits = [hit["accession"] for hit in answer.get("hits", [])]
        return answer.get("complete") and records[0].accession in hits

    with lab.serving(sys.executable, "-um", "http.server", "--bind", LAB, 80):
        site.run("curl", "-sf", f"http://{LAB}/nginx.conf")
        lab.run("nft", FIREWALL)
        site.run("curl", "-s", "--max-time", 1, f"http://{LAB}/nginx.conf", status=28)

    with ExitStack() as stack, ExitStack() as first_gateway:
        nginx = ("nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", "nginx.log")
        stack.enter_context(site.serving(*nginx, announces=False))
        first_gateway.enter_context(site.serving(*gateway))
        said = stack.enter_context(
            lab.serving(*MASSFED, "node", "serve", store, "--join", invitation)
        )
        assert f"through {URL}" in said and is_found()

        started, searches = time.monotonic(), []
        with site.start(
            *MASSFED, "node", "mirror", "copy.db", URL, "--trust", "site.crt"
        ) as mirror:
            while mirror.poll() is None:
                asked = time.monotonic()
                assert is_found()
                searches.append(time.monotonic() - asked)
                time.sleep(0.5)
        seconds = time.monotonic() - started
        with Store(store) as origin, Store(tmp_path / "copy.db") as copy:
            assert list(copy.manifest(largest)) == list(origin.manifest(largest)) != []

        first_gateway.close()
        stack.enter_context(site.serving(*gateway))
        started = time.monotonic()
        wait_until(is_found)
    print(
        f"{len(records)} records, {sum(len(each.data) for each in records) / 1e6:.1f} MB, mirrored "
        f"in {seconds:.0f} s; the slowest of {len(searches)} searches meanwhile took "
        f"{max(searches):.2f} s; back {time.monotonic() - started:.1f} s after a restart"
    )
