"""What the programs of research devices and sensor apps export."""

import gzip
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from actistream.readers.machinery import sources
from actistream.records import Minutes
from support import device_files as files
from support.reading import Read, analyzed, refusal

LOCAL = datetime.fromisoformat("2026-05-14T08:00+01:00")
NAIVE = LOCAL.replace(tzinfo=UTC)
COUNTS = [207, 276, *[0] * 200, 1654, 2000, *[0] * 36]
STEPS = [69, *[0] * 32, 20, 109, 110, 112, 111, 60, *[0] * 81]


def total(read, measure):
    return sum(read.minutes(measure).values())


def shows(read):
    [source] = {record.source for record in read.of(Minutes)}
    return source


@pytest.fixture
def zipped(tmp_path):
    def write(members):
        with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "export.zip"

    return write


@pytest.mark.parametrize("has_off_wrist", [True, False])
@pytest.mark.parametrize("language", files.ACTIWARE_WORDS)
def test_actiware_gives_counts_wear_and_sleep_in_any_language(save, language, has_off_wrist):
    content = files.actiware(LOCAL, [*COUNTS, *[None] * 20], 30, language, range(20, 140), has_off_wrist)
    read = Read(save(content))
    assert (total(read, "counts"), read.file.first, read.file.timezone) == (4137, LOCAL, "Etc/GMT-1")
    assert total(read, "asleep") == 60
    assert list(read.minutes("contact").values()).count(False) == 10
    assert shows(read).counts_scale == "actiwatch"
    assert not read.warnings


def test_actiware_with_no_sleep_interval_leaves_sleep_to_be_told_from_counts(save):
    read = Read(save(files.actiware(LOCAL, COUNTS)))
    assert not read.minutes("asleep")
    assert not shows(read).sleep_log


def test_actiware_without_its_epochs_is_refused_and_its_markers_are_not_counts(save):
    content = files.actiware(LOCAL, COUNTS)
    assert "before its epochs" in refusal(save(content.partition('"------- Epochs')[0]))


@pytest.mark.parametrize(
    ("epoch_s", "line"), [(2, "{}"), (15, "{} M"), (30, "{} , 0.00"), (60, "{} , 0,00 M"), (120, "{}")]
)
def test_an_awd_gives_its_counts_at_the_epoch_of_its_code(save, epoch_s, line):
    read = Read(save(files.awd(LOCAL, COUNTS, epoch_s, line=line), "p.AWD"))
    assert (total(read, "counts"), read.file.first, read.file.minutes) == (4137, NAIVE, 4 * epoch_s)
    assert (shows(read).counts_scale, read.report.age) == ("actiwatch", 40)


def test_an_awd_may_start_after_noon_in_another_language_and_lose_an_epoch(save):
    content = files.awd(LOCAL.replace(hour=20), [5, "?", 7], 60, "%I:%M:%S %p").replace("May", "Mai")
    read = Read(save(content))
    assert (read.file.first, read.records[-1].counts) == (NAIVE.replace(hour=20), [5, None, 7])
    assert "--epoch" in refusal(save(content.replace(" 4 ", " 7 ")))


@pytest.mark.parametrize(("location", "placement"), [("HIP", "waist"), ("WRIST", "wrist")])
@pytest.mark.parametrize("epoch_s", [15, 60])
def test_actical_gives_counts_beside_steps(save, epoch_s, location, placement):
    read = Read(save(files.actical(LOCAL, [21 * steps for steps in STEPS], STEPS, epoch_s, location)))
    assert (total(read, "steps"), total(read, "counts"), read.file.minutes) == (591, 12_411, 2 * epoch_s)
    assert (read.file.first, read.file.placement, shows(read).counts_scale) == (NAIVE, placement, "actical")


def test_motionwatch_gives_the_channel_of_motion_however_it_is_cut_into_blocks(save, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 7)
    read = Read(save(files.motionwatch(LOCAL, COUNTS)))
    assert (total(read, "counts"), read.file.first, read.file.minutes) == (4137, NAIVE, 120)
    assert (shows(read).counts_scale, read.report.age) == ("unknown", 66)


def test_motionwatch_refuses_entities_that_come_after_a_long_comment(save):
    late = f'<!-- <motionfile {"x" * sources.HEAD_BYTES} --><!DOCTYPE m [<!ENTITY a "1,">]><motionfile>'
    assert "entities" in refusal(save(files.motionwatch(LOCAL, COUNTS).replace("<motionfile>", late)))


@pytest.mark.parametrize("write", [files.awd, files.motionwatch, files.actiware])
def test_counts_of_another_scale_give_no_intensity(save, write):
    [day] = analyzed(save(write(LOCAL, [3000, 40, 900, 7] * 400)), "--assume-worn")["days"]
    assert (day["mvpa"]["minutes"], day["steps"]) == (None, None)


EVENTS = [(0, 1800), (1, 60), *[(2, 0.8)] * 150, (0, 1440), *[(2, 1.5)] * 140, (1, 30), (5, 1800)]


@pytest.mark.parametrize("extended", [False, True])
def test_activpal_counts_two_steps_a_stride_and_sits_as_its_posture_says(save, extended, monkeypatch):
    path = save(files.activpal(LOCAL, EVENTS, extended=extended))
    [day] = analyzed(path)["days"]
    assert (day["steps"], day["sedentary"]["minutes"]) == (580, 84)
    whole = Read(path)
    monkeypatch.setattr(sources, "BLOCK_BYTES", 301)
    assert Read(path).records == whole.records
    assert (whole.file.placement, whole.warnings) == ("thigh", "")


def test_activpal_is_asleep_in_its_primary_lying_and_off_in_its_non_wear(save):
    read = Read(save(files.activpal(LOCAL, [(3.1, 7200), (3.2, 600), (4, 3 * 86_400), (2, 1)])))
    assert (total(read, "asleep"), total(read, "steps")) == (120, 2)
    assert list(read.minutes("posture").values()) == ["lying"] * 130
    assert list(read.minutes("contact").values()).count(False) == 3 * 1440


def test_activpal_epochs_are_summed_to_minutes(save):
    rows = [
        f"{46156.25 + row / 5760:.10f};{20 * (row > 3)};{15 * (row < 4)};{15 * (row > 3)}\n"
        for row in range(8)
    ]
    read = Read(save("Time;StepCount;Sedentary Time (s);Upright Time (s)\n" + "".join(rows)))
    assert (read.records[0].steps, read.records[0].posture) == ([0, 80], ["sitting", "standing"])


def test_an_empatica_export_gives_steps_and_pulse_and_nothing_from_other_sensors(zipped):
    path = zipped(files.empatica(LOCAL, 120, 104))
    read = Read(path)
    assert (read.accel[0].start, read.accel[0].rate_hz, read.warnings) == (LOCAL, 32, "")
    assert read.pulses == [(LOCAL + timedelta(seconds=second), 104) for second in range(10, 120)]
    assert analyzed(path)["days"][0]["steps"] == pytest.approx(240, rel=0.1)


@pytest.mark.parametrize("padding", [" ", "\0"])
def test_a_geneactiv_csv_keeps_its_offset_and_its_milliseconds(save, padding):
    times, samples = files.walking(60, 25)
    read = Read(save(files.geneactiv(LOCAL, times + 0.5, samples, padding)))
    assert (read.accel[0].start, read.accel[0].rate_hz) == (LOCAL + timedelta(seconds=0.5), 25)
    assert (read.file.timezone, read.report.age, read.warnings) == ("Etc/GMT-1", None, "")
    assert read.samples == pytest.approx(samples, abs=1e-5)


@pytest.mark.parametrize("as_saved", [str, lambda text: text.replace(",", ";").replace(".", ",")])
def test_phyphox_is_put_back_on_the_clock_after_each_pause(zipped, as_saved):
    times, samples = files.walking(120, 25)
    members = files.phyphox([(0, LOCAL), (60, LOCAL + timedelta(hours=1))], times, samples)
    read = Read(zipped({name: as_saved(text) for name, text in members.items()}))
    assert read.times_s - LOCAL.timestamp() == pytest.approx(times + 3540 * (times >= 60), abs=1e-3)
    assert (read.file.timezone, read.file.placement, read.warnings) == ("Etc/GMT-1", "pocket", "")


def test_phyphox_without_gravity_is_refused_by_name(zipped):
    times, samples = files.walking(20, 25)
    members = files.phyphox([(0, LOCAL)], times, samples - samples.mean(axis=0))
    assert "gravity seems to have been removed" in refusal(zipped(members))


@pytest.mark.parametrize("date", ["%d-%m-%Y", "%Y-%m-%d"])
def test_a_polar_flow_session_starts_as_its_summary_says(save, date):
    start = LOCAL.replace(day=4)
    read = Read(save(files.polar_flow(start, [120] * 720, date)), timezone="Europe/London")
    assert read.pulses == [(start + timedelta(seconds=second), 120) for second in range(720)]


ROWS = [f"{35 * steps},{20 * steps},{15 * steps},{steps}" for steps in STEPS]
OLD_LAYOUTS = {
    "no names": ROWS,
    "old names": ["Activity,Activity (Horizontal),3rd Axis,Steps", *ROWS],
    "dat": [" ".join(ROWS[first : first + 5]).replace(",", "  ") for first in range(0, 120, 5)],
}


@pytest.mark.parametrize("rows", OLD_LAYOUTS.values(), ids=OLD_LAYOUTS)
def test_older_actilife_layouts_give_steps_and_the_vertical_axis(save, rows):
    start = datetime(2010, 3, 7, 9, tzinfo=UTC)
    path = save(files.actilife(start, rows, "Cycle", order=""))
    assert "--date-order" in refusal(path)
    read = Read(path, date_order="mdy", placement="waist")
    assert (total(read, "steps"), total(read, "counts"), read.file.first) == (591, 35 * 591, start)


@pytest.mark.parametrize("hour", [0, 1, 12, 13])
def test_an_actilife_start_may_be_on_a_clock_of_twelve_hours(save, hour):
    start = NAIVE.replace(hour=hour, minute=48)
    assert Read(save(files.actilife(start, ROWS, clock="%I:%M:%S %p"))).file.first == start


TEXTS = {
    "actiware": files.actiware(LOCAL, COUNTS * 3),
    "awd": files.awd(LOCAL, COUNTS),
    "actical": files.actical(LOCAL, STEPS, STEPS),
    "motionwatch": files.motionwatch(LOCAL, COUNTS * 3),
    "activpal": files.activpal(LOCAL, EVENTS),
    "empatica": files.empatica(LOCAL, 20, 70)["ACC.csv"],
    "geneactiv": files.geneactiv(LOCAL, *files.walking(20, 25)),
    "polar": files.polar_flow(LOCAL, [120] * 300),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_an_export_saved_in_another_encoding_or_compressed_gives_the_same(save, text):
    expected = Read(save(text)).records
    plain = text.removeprefix("\ufeff")
    for content in (plain.encode("utf-16"), plain.replace("\r\n", "\r"), gzip.compress(text.encode())):
        assert Read(save(content)).records == expected


@pytest.mark.parametrize("name", ["actiware", "actical", "activpal", "geneactiv", "polar"])
def test_an_export_under_a_title_or_in_capitals_is_not_taken_for_a_plain_table(save, name):
    text = TEXTS[name].removeprefix("\ufeff")
    expected = Read(save(text)).records
    assert Read(save("Visit 2\n\n" + text)).records == Read(save(text.upper())).records == expected


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_an_export_that_is_cut_anywhere_gives_its_beginning_or_one_line(save, text):
    whole = Read(save(text)).file
    for end in np.unique(np.geomspace(5, len(text) - 1, 15).astype(int)):
        try:
            part = Read(save(text[:end])).file
        except ValueError:
            assert refusal(save(text[:end]))
        else:
            assert (part.first, part.last <= whole.last) == (whole.first, True)
