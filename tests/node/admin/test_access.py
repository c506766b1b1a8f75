"""Only the browser that opened the printed address gets in."""

import io
import tarfile
import zipfile
from urllib.parse import urlsplit

import pytest
from aiohttp import web

from massfed_node.admin import forms, server
from massfed_node.admin.access import Access
from tests.support.builders import record_text

ROUTES = [
    (route.method, route.path[1:].replace("{key}", "key"))
    for module in server._PAGES
    for route in module.ROUTES
    if isinstance(route, web.RouteDef)
]
FORM = "name=Made&library=Secret&access=public&confirmation=Secret&accession=MSBNK-Open-A1&reason=x"


def test_the_pages_listen_on_loopback_and_the_cookie_stays_on_their_secret_path(pages):
    assert urlsplit(pages.url).hostname == "127.0.0.1"
    attributes = pages.sign_in.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Lax", f"Path={pages.root}"} <= set(attributes)
    assert len(pages.root) > 16 and urlsplit(pages.url).query[6:] not in pages.cookie
    assert Access("127.0.0.1").token != Access("127.0.0.1").token
    assert pages.get().headers["Cache-Control"] == "no-store"


def test_no_page_answers_without_the_cookie(pages, store):
    before = store.libraries()
    assert len(ROUTES) > 20
    name = pages.cookie.partition("=")[0]
    targets = [(method, pages.root + page) for method, page in ROUTES]
    targets += [
        ("GET", each)
        for each in ("/", "/?token=", "/?token=%C3%A9", "/static/../" + pages.root[1:])
    ]
    for method, target in targets:
        for cookie in (None, f"{name}=", f"{name}={'0' * 48}"):
            response = pages.send(method, target, FORM, Cookie=cookie)
            assert response.status == 403, target
            assert not any(
                each.encode() in response.body for each in (pages.root, "lab.db", "Secret")
            )
    assert store.libraries() == before


def test_no_other_site_or_port_changes_anything(pages, store):
    before = store.libraries()
    strangers = [
        {"Origin": each} for each in (None, "null", "http://example.test", "http://127.0.0.1:1")
    ]
    for page in (page for method, page in ROUTES if method == "POST"):
        for headers in (*strangers, {"Sec_Fetch_Site": "same-site"}):
            assert pages.send("POST", pages.root + page, FORM, **headers).status == 403
    assert store.libraries() == before
    assert pages.send("POST", pages.root + "library/access", FORM).status == 303
    assert store.libraries() != before


def test_a_forged_host_is_refused_even_with_the_token(pages):
    sign_in = f"/?{urlsplit(pages.url).query}"
    for host in ("example.test", "127.0.0.1.example.test", "localhost@example.test", "192.0.2.1"):
        for target in (sign_in, pages.root):
            response = pages.send("GET", target, Host=f"{host}:{urlsplit(pages.url).port}")
            assert response.status in (400, 403) and "Set-Cookie" not in response.headers
    # A tunnel arrives with another port.
    for host in ("localhost:9", "[::1]:9", "LOCALHOST"):
        assert pages.send("GET", pages.root, Host=host).status == 200


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("page", ["upload", "editor/file"])
def test_the_bytes_of_an_upload_are_counted(pages, path, monkeypatch, page, chunked):
    monkeypatch.setattr(forms, "MAX_UPLOAD_BYTES", 5000)
    response = pages.upload({"a.txt": b"1 2\n" * 750, "b.txt": b"1 2\n" * 750}, page, chunked)
    assert response.status == 413 and b"over the limit" in response.body
    assert not list(path.parent.glob("*.transfers/*"))


def test_a_damaged_request_gets_a_message(pages):
    for body, kind in ((b"x", "text/plain"), (b"--a\r\nx", "multipart/form-data; boundary=a")):
        assert pages.send("POST", f"{pages.root}upload", body, Content_Type=kind).status == 400
    for method, page in ROUTES:
        odd = "accession=%00&library=%ff&page=-1&version=x&q=%00&address=x&to=x"
        for body in (b"\xff", odd):
            assert pages.send(method, f"{pages.root}{page}?{odd}", body).status < 500, page


def test_an_archive_writes_nothing_outside_the_store(pages, store, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (outside / "kept.txt").write_text(record_text("MSBNK-Outside-O1"), encoding="utf-8")
    data = record_text("MSBNK-Escaped-E1").encode()
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
        for name, kind in (
            ("link", tarfile.SYMTYPE),
            ("soft.txt", tarfile.SYMTYPE),
            ("hard.txt", tarfile.LNKTYPE),
        ):
            link = tarfile.TarInfo(name)
            link.type, link.linkname = (
                kind,
                str(outside if name == "link" else outside / "kept.txt"),
            )
            archive.addfile(link)
        for name in ("link/../../../outside/a.txt", "../../../outside/b.txt"):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("..\\..\\..\\outside\\c.txt", data)
        archive.writestr(str(outside / "d.txt"), record_text("MSBNK-Open-A3"))
    before = set(tmp_path.rglob("*"))

    files = {"a.tar": tar.getvalue(), "../../../outside/e.zip": zipped.getvalue()}
    review = pages.upload(files, library="Open").body.decode()
    assert review.count("leads out of the archive") == 3 and review.count("is a link") == 2
    assert b"1 added" in pages.post(pages.location.removeprefix(pages.root) + "/import").body
    assert all(new.is_relative_to(store.path.parent) for new in set(tmp_path.rglob("*")) - before)
    assert store.find("MSBNK-Open-A3") and not store.find("O1") and not store.find("E1")
