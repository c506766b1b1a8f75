"""A search that every made-up record can match, and what its answer says of the nodes."""

SEARCH_PATH = "/api/v1/search/spectrum"
QUERY = {"peaks": [[110.0713, 40], [138.0662, 100], [195.0877, 60]]}


def search(gateway, **more):
    return gateway.ok(SEARCH_PATH, QUERY | more)


def by_name(answer):
    return {node["name"]: node for node in answer["nodes"]}


def statuses(answer):
    return {node["name"]: node["status"] for node in answer["nodes"]}


def accessions(answer):
    return [hit["accession"] for hit in answer["hits"]]
