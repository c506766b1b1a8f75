"""A client of the administration pages."""

import http.client
import json
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import pytest

from massfed_node.admin.server import serve_admin
from massfed_node.admin.settings import AdminSettings
from tests.support.network import Response, running


@pytest.fixture(autouse=True)
def own_profile(tmp_path, monkeypatch):
    monkeypatch.setenv("MASSFED_PROFILE", str(tmp_path / "profile.json"))


class Pages:
    """Sends what a signed-in browser would. A header of None is left out."""

    def __init__(self, url):
        self.url, self.host, self.cookie = url, urlsplit(url).netloc, None
        self.sign_in = self.send("GET", f"/?{urlsplit(url).query}")
        self.root = self.sign_in.headers["Location"]
        self.cookie = self.sign_in.headers["Set-Cookie"].partition(";")[0]

    def send(self, method, target, body=None, **headers):
        headers = {"Cookie": self.cookie, "Origin": f"http://{self.host}"} | headers
        given = {name.replace("_", "-"): value for name, value in headers.items() if value}
        with closing(http.client.HTTPConnection(self.host, timeout=120)) as connection:
            connection.request(method, target, body, given)
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read())

    def follow(self, response):
        while response.status == 303 or b"data-progress" in response.body:
            self.location = response.headers["Location"] or self.location
            response = self.send("GET", self.location)
        return response

    def get(self, page="", /, **query):
        return self.follow(self.send("GET", f"{self.root}{page}?{urlencode(query, doseq=True)}"))

    def post(self, page, **fields):
        return self.follow(self.send("POST", self.root + page, urlencode(fields)))

    def upload(self, files, page="upload", chunked=False, **fields):
        parts = [(f'name="{name}"', value.encode()) for name, value in fields.items()]
        parts += [(f'name="files"; filename={json.dumps(n)}', data) for n, data in files.items()]
        body = [
            b"--cut\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n" % (label.encode(), data)
            for label, data in parts
        ]
        body = b"".join([*body, b"--cut--\r\n"])
        kind = "multipart/form-data; boundary=cut"
        return self.follow(
            self.send(
                "POST", self.root + page, iter([body]) if chunked else body, Content_Type=kind
            )
        )


@pytest.fixture
def pages(path):
    with running(serve_admin(path, AdminSettings())) as url:
        yield Pages(url)
