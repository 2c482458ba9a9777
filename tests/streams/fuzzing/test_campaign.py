import msgspec

from actistream.intake import decode_record
from actistream.readers.formats.radar import record_from_radar
from actistream.readers.formats.sensor_logger import records_from_push
from actistream.records import Minutes
from actistream.signal.stage import SubjectSignals
from fuzzing import connectors, inputs
from fuzzing.campaign import START_S, Campaign


def test_fifty_thousand_malformed_records_crash_nothing_and_cost_no_good_record(tmp_path):
    with Campaign(tmp_path, seed=1) as campaign:
        while campaign.refused.total() < 50_000:
            campaign.run_round()

        assert campaign.missing_good_records() == []
    assert campaign.crashes == {}
    assert set(+campaign.refused) == {
        *("message", "Sensor Logger", "RADAR-base", "HTTP line", "HTTP body"),
        *("Health Auto Export", "HC Webhook", "Open Wearables", "Google Health API"),
    }
    assert campaign.taken.total() > 1000, "too little gets past the checks to test the stages"


def test_the_inputs_are_valid_until_they_are_damaged(tmp_path):
    records = [decode_record(msgspec.json.encode(record)) for record in inputs.records("p1", START_S)]
    records += records_from_push(msgspec.json.encode(inputs.sensor_logger_push(START_S)), "p1")
    records += [record_from_radar(*message) for message in inputs.radar_messages("p1", START_S)]

    with Campaign(tmp_path, seed=0) as campaign:
        assert campaign.service.take(records) == {}
        for _, receive, payload in connectors.payloads(campaign.service, "p2", START_S):
            taken = receive(msgspec.json.encode(payload))
            assert taken.records and not taken.skipped
    assert len(records) == 8 + 3 + 8


def test_the_campaign_notices_a_crash_and_a_lost_record(tmp_path, monkeypatch):
    update = SubjectSignals.update

    def fail_for_one_subject(signals, record, now_s):
        if isinstance(record, Minutes) and record.subject == "good-reported":
            raise ZeroDivisionError
        return update(signals, record, now_s)

    monkeypatch.setattr(SubjectSignals, "update", fail_for_one_subject)
    with Campaign(tmp_path, seed=0) as campaign:
        campaign.run_round()

        assert campaign.missing_good_records() == [("good-reported", 0)]
    assert any("ZeroDivisionError" in crash for crash in campaign.crashes)
