"""A simulated life as each vendor exports it. Each function gives the files, by their names in the export."""

import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC

from support.life import BORN, MINUTE, Writer

FITBIT = "Takeout/Fitbit"


def table(header, rows):
    return "".join(f"{line}\n" for line in (header, *(",".join(map(str, row)) for row in rows)))


def zipped(files, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def unpacked(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def utc(moment, spelling="%Y-%m-%dT%H:%M:%SZ"):
    return moment.astimezone(UTC).strftime(spelling)


def fitbit_profile(life):
    row = ("AAAAAA", "Simulated", BORN, life.zone.key)
    return {f"{FITBIT}/Your Profile/Profile.csv": table("id,full_name,date_of_birth,timezone", [row])}


def fitbit_json(life):
    def entries(pairs):
        return json.dumps([{"dateTime": utc(at, "%m/%d/%y %H:%M:%S"), "value": value} for at, value in pairs])

    logs = [
        {"dateOfSleep": f"{end:%F}", "startTime": f"{start:%FT%T}.000", "endTime": f"{end:%FT%T}.000"}
        for start, end in life.nights()
    ]
    folder, day = f"{FITBIT}/Global Export Data", life.dates[0]
    return fitbit_profile(life) | {
        f"{folder}/steps-{day}.json": entries(zip(life.minutes, map(str, life.steps), strict=True)),
        f"{folder}/heart_rate-{day}.json": entries((at, {"bpm": bpm}) for at, bpm in life.pulses()),
        f"{folder}/height-{day}.json": entries([(life.minutes[0], "1700")]),
        f"{folder}/sleep-{day}.json": json.dumps(logs),
    }


def fitbit_csv(life):
    """With a phone that stamps each of its own totals a little into the walk."""
    band = [(utc(at), steps, "Charge 6") for at, steps in life.walked()]
    phone = [(utc(at + MINUTE / 2), 400, "Phone Health Connect") for at, _ in life.walked()[::5]]
    pulses = [(utc(at), bpm, "Charge 6") for at, bpm in life.pulses()]
    logs = [(1, "STAGES", f"{start:%z}", utc(start), f"{end:%z}", utc(end)) for start, end in life.nights()]
    folder, day = f"{FITBIT}/Physical Activity_GoogleData", life.dates[0]
    return fitbit_profile(life) | {
        f"{folder}/steps_{day}.csv": table("timestamp,steps,data source", sorted(band + phone)),
        f"{folder}/heart_rate_{day}.csv": table("timestamp,beats per minute,data source", pulses),
        f"{folder}/live_pace_{day}.csv": table(
            "timestamp,steps,distance millimeters,data source",
            [(utc(at), 2, 1500, "Charge 6") for at in life.minutes],
        ),
        f"{FITBIT}/Health Fitness Data_GoogleData/UserSleeps_{day}.csv": table(
            "sleep_id,sleep_type,start_utc_offset,sleep_start,end_utc_offset,sleep_end", logs
        ),
    }


def google_fit(life, header="Start time,End time,Calories (kcal),Step count"):
    def clock(moment):
        return moment.isoformat(timespec="milliseconds")[11:]

    folder = "Takeout/Fit/Daily activity metrics"
    files = {f"{folder}/Daily activity metrics.csv": table("Date,Step count", life.daily_steps.items())}
    for day in life.dates:
        rows = [
            (clock(start), clock(end), 17.5, steps or "")
            for start, end, steps in life.totals(15)
            if start.date() == day
        ]
        files[f"{folder}/{day}.csv"] = table(header, rows)
    return files


def google_fit_points(life):
    points = [
        {
            "fitValue": [{"value": {"intVal": steps}}],
            "startTimeNanos": int(at.timestamp()) * 10**9,
            "endTimeNanos": int(at.timestamp() + 60) * 10**9,
        }
        for at, steps in life.walked()
    ]
    return google_fit(life) | {
        f"Takeout/Fit/All Data/derived_com.google.step_count.delta({number}).json": json.dumps(
            {
                "Data Source": f"derived:com.google.step_count.delta:{name}",
                "Data Points": points,
            }
        )
        for number, name in enumerate(("top_level", "estimated_steps", "merge_step_deltas"))
    }


def health_record(kind, source, start, end, value):
    return (
        f'<Record type="HK{kind}" sourceName="{source}" startDate="{start:%F %T %z}" '
        f'endDate="{end:%F %T %z}" value="{value}"/>\n'
    )


def health_export(records):
    return {"apple_health_export/export.xml": f"<HealthData>\n{''.join(records)}</HealthData>\n"}


def phone_records(life):
    return [
        health_record("QuantityTypeIdentifierStepCount", "iPhone", *total)
        for total in life.totals(10)
        if total[2]
    ]


def apple_phone(life):
    return health_export(phone_records(life))


def apple_watch(life):
    steps = [("QuantityTypeIdentifierStepCount", "Watch", *total) for total in life.totals(1) if total[2]]
    pulses = [("QuantityTypeIdentifierHeartRate", "Watch", at, at, bpm) for at, bpm in life.pulses()]
    sleep = [
        ("CategoryTypeIdentifierSleepAnalysis", "Watch", *night, "AsleepCore") for night in life.nights()
    ]
    return health_export([*phone_records(life), *(health_record(*row) for row in steps + pulses + sleep)])


def samsung_table(name, header, rows):
    return {
        f"com.samsung.{name}.20260301120000.csv": f"\ufeffcom.samsung.{name},6307003,2\n"
        + table(header, ((*row, "") for row in rows))
    }


def samsung_days(life):
    rows = [
        ("2026-01-01 15:00:00.000", source, steps // share, (day.toordinal() - 719_163) * 86_400_000)
        for day, steps in life.daily_steps.items()
        for source, share in ((0, 2), (-2, 1))
    ]
    return samsung_table("shealth.step_daily_trend", "update_time,source_type,count,day_time", rows)


def samsung(life):
    def row(start, end, device, *values):
        return (utc(start, "%F %T.000"), utc(end, "%F %T.000"), f"UTC{start:%z}", device, *values)

    def header(prefix, *names):
        names = ("start_time", "end_time", "time_offset", "deviceuuid", *names)
        return ",".join(f"com.samsung.health.{prefix}.{name}" for name in names)

    steps = [row(at, at + MINUTE, "watch", count) for at, count in life.walked()]
    steps += [row(at + 2 * MINUTE, at + 3 * MINUTE, "phone", count + 9) for at, count in life.walked()]
    pulses = [row(at, at, "watch", bpm) for at, bpm in life.pulses()]
    return (
        samsung_days(life)
        | samsung_table("shealth.tracker.pedometer_step_count", header("step_count", "count"), steps)
        | samsung_table("shealth.tracker.heart_rate", header("heart_rate", "heart_rate"), pulses)
        | samsung_table("shealth.sleep", header("sleep"), [row(*night, "watch") for night in life.nights()])
        | samsung_table("health.user_profile", "text_value,key", [(f"{BORN:%Y%m%d}", "birth_date")])
    )


def zepp(life):
    blocks = [
        (start.date(), f"{start:%R}", f"{end:%R}", steps) for start, end, steps in life.totals(30) if steps
    ]
    nights = [
        (end.date(), 90, 300, utc(start, "%F %T%z"), utc(end, "%F %T%z")) for start, end in life.nights()
    ]
    tables = {
        "ACTIVITY_MINUTE": table("date,time,steps", [(at.date(), f"{at:%R}", n) for at, n in life.walked()]),
        "HEARTRATE_AUTO": table(
            "date,time,heartRate", [(at.date(), f"{at:%R}", n) for at, n in life.pulses()]
        ),
        "ACTIVITY_STAGE": table("date,start,stop,steps", blocks),
        "ACTIVITY": table("date,steps", life.daily_steps.items()),
        "SLEEP": table("date,deepSleepTime,shallowSleepTime,start,stop", nights),
        "USER": table("userId,birthday", [(1, f"{BORN:%Y-%m}")]),
    }
    return {f"{name}/{name}_1770000000000.csv": f"\ufeff{text}" for name, text in tables.items()}


def withings(life):
    """With the newest row first, and every fifth minute written a second time."""
    steps = [(at.isoformat(), "[60]", f"[{count}]") for at, count in life.walked()]
    steps += [((at + MINUTE / 6).isoformat(), '"[25,25]"', '"[20,20]"') for at, _ in life.walked()[::5]]
    pulses = [(at.isoformat(), "[60]", f"[{bpm}]") for at, bpm in life.pulses()]
    return {
        "raw_tracker_steps.csv": table("start,duration,value", steps[::-1]),
        "raw_tracker_distance.csv": table("start,duration,value", steps),
        "raw_hr_hr.csv": table("start,duration,value", pulses),
        "aggregates_steps.csv": table("date,value", life.daily_steps.items()),
        "sleep.csv": table("from,to", [(start.isoformat(), end.isoformat()) for start, end in life.nights()]),
    }


def gadgetbridge_database(path, rows, name="MI_BAND_ACTIVITY_SAMPLE"):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE TABLE {name} (TIMESTAMP, DEVICE_ID, STEPS, RAW_KIND, HEART_RATE)")
        database.executemany(f"INSERT INTO {name} VALUES (?, ?, ?, ?, ?)", rows)
    return path


def gadgetbridge(life, folder):
    minutes = zip(life.minutes, life.steps, life.asleep, life.bpm, strict=True)
    rows = [(at.timestamp(), 1, steps, 121 if asleep else 1, bpm) for at, steps, asleep, bpm in minutes]
    rows += [(at.timestamp() + 20, 1, -1, -1, 255) for at, _ in life.walked()]
    return gadgetbridge_database(folder / "Gadgetbridge", rows)


def _as_zip(files_of):
    return lambda life, folder: zipped(files_of(life), folder / "export.zip")


_WHOLE = {"states_zone": True, "has_pulse": True, "has_sleep": True}
WRITERS = [
    Writer("Fitbit JSON", _as_zip(fitbit_json), **_WHOLE),
    Writer("Fitbit CSV", _as_zip(fitbit_csv), **_WHOLE),
    Writer("Google Fit tables", _as_zip(google_fit), "totals", states_zone=True),
    Writer("Google Fit points", _as_zip(google_fit_points), states_zone=True),
    Writer("iPhone", _as_zip(apple_phone), "totals", states_zone=True),
    Writer("Apple Watch", _as_zip(apple_watch), **_WHOLE),
    Writer("Samsung", _as_zip(samsung), **_WHOLE),
    Writer("Samsung days", _as_zip(samsung_days), "daily", states_zone=True),
    Writer("Zepp", _as_zip(zepp), has_pulse=True, has_sleep=True),
    Writer("Withings", _as_zip(withings), **_WHOLE),
    Writer("Gadgetbridge", gadgetbridge, has_pulse=True, has_sleep=True),
]
