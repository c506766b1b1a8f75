import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from hypothesis import given
from hypothesis import strategies as st

from massfed.api.filters import Filters
from massfed.api.spectrum_search import SearchSettings
from massfed.records.summary import RecordSummary
from massfed.spectrum import Spectrum
from massfed_node.dispatch import HANDLERS
from massfed_protos.capabilities import CAPABILITIES
from massfed_protos.common import summaries_to_wire, summary_from_wire, summary_json
from massfed_protos.spectrum_search import request_from_wire, request_to_wire
from massfed_protos.v1 import common_pb2, node_pb2, node_pb2_grpc
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.network import fill_store, node

names = st.lists(st.text(max_size=5), max_size=2).map(tuple)
ion_modes = st.sampled_from([None, "positive", "negative"])
search_settings = st.builds(
    SearchSettings,
    score=st.sampled_from(["massbank", "nist", "cosine"]),
    mode=st.sampled_from(["fragment", "neutral_loss", "hybrid"]),
    tolerance=st.none() | st.floats(0, 5),
    unit=st.sampled_from(["da", "ppm"]),
    cutoff=st.floats(0, 999),
    intensity_power=st.none() | st.floats(0, 5),
    mz_power=st.none() | st.floats(0, 5),
    precursor_tolerance=st.none() | st.floats(0, 10),
    precursor_unit=st.sampled_from(["da", "ppm"]),
    min_score=st.floats(0, 1),
    min_matched_peaks=st.integers(0, 9),
    spectra=st.sampled_from(["measured", "merged"]),
    filters=st.builds(Filters, libraries=names, ms_types=names, licenses=names, ion_mode=ion_modes),
    limit=st.integers(1, 1000),
    strict=st.just(False),
)
peaks = st.lists(st.tuples(st.floats(1, 5000), st.floats(1, 1e9)), min_size=1, max_size=5)


@given(search_settings, peaks, st.floats(1, 5000), ion_modes)
def test_a_search_survives_the_wire(settings, peaks, precursor_mz, ion_mode):
    spectrum = Spectrum.from_peaks(peaks, precursor_mz=precursor_mz, ion_mode=ion_mode)
    payload = request_to_wire(settings, [spectrum]).SerializeToString()
    received, (table, ion_modes) = request_from_wire(node_pb2.SearchRequest.FromString(payload))
    assert (received, ion_modes) == (settings, [ion_mode])
    assert (Spectrum(*table.peaks(0)).peaks, table.precursor_mz) == (spectrum.peaks, [precursor_mz])


def test_every_setting_but_strict_has_a_field_on_the_wire():
    wire = set(node_pb2.SearchSettings.DESCRIPTOR.fields_by_name)
    assert set(SearchSettings.__struct_fields__) - wire == {"strict"}
    filters = set(common_pb2.Filters.DESCRIPTOR.fields_by_name)
    assert set(Filters.__struct_fields__) == filters - {"has_type_word"}


def test_summaries_survive_being_joined():
    fields = {name: name for name in RecordSummary.__struct_fields__}
    fields |= {"retention_time": 3.5, "retention_index": 4.5, "ccs": 5.5}
    full = RecordSummary(
        **fields | {"exact_mass": 1.5, "precursor_mz": 2.5, "ion_mode": "negative"}
    )
    bare = RecordSummary(accession="A1", library="Lab")
    summaries_to_wire(map(summary_json, (full, bare)), joined := common_pb2.Summaries())
    assert [summary_from_wire(RecordSummary, each) for each in joined.records] == [full, bare]


def test_every_declared_method_has_a_handler():
    assert sorted(rpc.name for rpc in HANDLERS) == CAPABILITIES


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    store = fill_store(tmp_path_factory.mktemp("wire") / "store.db", [record_text()])
    with (
        node(store) as address,
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as c,
    ):
        yield c


def caffeine_request():
    return request_to_wire(SearchSettings(), [Spectrum.from_peaks(CAFFEINE_PEAKS)])


def test_a_plain_grpc_client_finds_health_reflection_and_search(channel):
    health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    assert "massfed.v1.Node" in ProtoReflectionDescriptorDatabase(channel).get_services()
    (result,) = node_pb2_grpc.NodeStub(channel).Search(caffeine_request()).results
    assert [summary.name for summary in result.summaries.records] == ["Caffeine"]


def test_a_filter_from_a_newer_release_is_refused_and_not_ignored(channel):
    request = caffeine_request()
    request.settings.filters.MergeFromString(b"\xfa\x01\x03new")
    with pytest.raises(grpc.RpcError) as refusal:
        node_pb2_grpc.NodeStub(channel).Search(request)
    assert refusal.value.code() == grpc.StatusCode.UNIMPLEMENTED


def test_the_node_checks_a_request_itself(channel):
    request = caffeine_request()
    request.settings.tolerance = 1e9
    with pytest.raises(grpc.RpcError, match="tolerance") as refusal:
        node_pb2_grpc.NodeStub(channel).Search(request)
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
