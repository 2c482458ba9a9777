from contextlib import nullcontext

from click.testing import CliRunner

from actistream.cli.main import main
from support.service import api, eventually, make_key  # noqa: F401


def simulate(*arguments):
    return CliRunner().invoke(main, ["simulate", *arguments])


def test_profiles_history_and_live_data_reach_the_service(api):  # noqa: F811
    key = make_key(api.database, "ingest")
    result = simulate("--url", api.url, "--key", key, "--patients", "1", "--live-seconds", "1")
    assert result.exit_code == 0, result.output
    eventually(lambda: len(api.items("/v1/subjects/sim-01/days")) == 183, timeout_s=60)
    subject = api.admin.get("/v1/subjects/sim-01").json()
    assert (subject["simulated"], subject["age"]) == (True, 71)


def test_a_key_for_one_subject_stops_it_with_the_reason(api):  # noqa: F811
    key = make_key(api.database, "ingest", "p1")
    result = simulate("--url", api.url, "--key", key, "--live-seconds", "0")
    assert result.exit_code == 1
    assert "subject" in result.output


def test_it_asks_where_to_send():
    result = simulate()
    assert result.exit_code == 1
    assert "--url with --key, or --kafka" in result.output


def test_kafka_on_the_command_line_beats_a_service_named_in_the_environment(api, monkeypatch):  # noqa: F811
    sent = []
    monkeypatch.setattr(
        "actistream.sending._to_kafka", lambda *_: nullcontext(lambda new: sent.extend(new) or [])
    )
    monkeypatch.setenv("ACTISTREAM_URL", api.url)
    monkeypatch.setenv("ACTISTREAM_KEY", make_key(api.database, "ingest"))
    simulate("--kafka", "mocked:9092", "--patients", "1", "--skip-history", "--live-seconds", "0")
    assert api.items("/v1/subjects") == []
    assert [record.subject for record in sent] == ["sim-01"]
