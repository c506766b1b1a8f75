"""Making files of spectra, and following them through a gateway's jobs."""

import random

from tests.support.builders import random_peaks
from tests.support.waiting import wait_until

JOBS = "/api/v1/jobs"
BEHIND_PROXY = {"trusted_proxies": ("127.0.0.1",)}


def client(number):
    """The headers of one of several clients, for a gateway that is `BEHIND_PROXY`."""
    return {"X-Forwarded-For": f"192.0.2.{number}"}


def mgf(spectra, charge="1+"):
    return "".join(
        f"BEGIN IONS\nTITLE={title}\nPEPMASS=195.0877\nCHARGE={charge}\n"
        + "".join(f"{mz} {intensity}\n" for mz, intensity in peaks)
        + "END IONS\n"
        for title, peaks in spectra
    ).encode()


def many(count):
    rng = random.Random(5)
    return mgf((f"spectrum {number}", random_peaks(rng)) for number in range(count))


def submit(served, body, query="", **options):
    response = served.request(f"{JOBS}?{query}", body, **options)
    assert response.status == 202, response.body
    return response.headers["Location"]


def ended(served, path):
    wait_until(lambda: served.ok(path)["status"] not in ("queued", "running"))
    return served.ok(path)


def waiting_for(served, path):
    return wait_until(lambda: served.ok(path)["waiting_for"])


def result_indexes(served, path):
    return [result["query"]["index"] for result in served.ok(f"{path}/results")]
