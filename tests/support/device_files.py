"""Files as devices' programs write them, from a local start and a value for each epoch. All are simulated."""

from datetime import timedelta

import numpy as np

from support.reading import walk

ACTIWARE_WORDS = {
    "English": (
        "Actiware Export File  (Version 05.00 )",
        "Off-Wrist Status",
        "Activity",
        "NaN",
        "ACTIVE",
        "REST-S",
    ),
    "German": (
        "Actiware-Exportdatei (Version 05.00 )",
        "Nicht am Handgelenk",
        "Aktivität",
        "kZ",
        "AKTIV",
        "RUHE-S",
    ),
    "French": (
        "Fichier d'exportation Actiware (Version 05.00)",
        "Hors poignet",
        "Activité",
        "NAN",
        "ACTIVITÉ",
        "REPOS-S",
    ),
    "Japanese": ("Actiware エクスポート (05.00)", "装着なし", "活動量", "非数値", "活動", "休息-S"),
}
_AWD_CODES = {15: "1", 30: "2", 60: "4", 120: "8", 2: "81", 5: "C1"}
_SPREADSHEET_1970 = 25_569


def _lines(lines):
    return "".join(f"{line}\r\n" for line in lines)


def _times(start, count, epoch_s):
    return [start + timedelta(seconds=epoch_s * number) for number in range(count)]


def _offset(start):
    return f"{start:%z}"[:3] + ":" + f"{start:%z}"[3:]


def actiware(start, counts, epoch_s=30, language="English", asleep=(), has_off_wrist=True):
    """`start` has an offset. A count of None is off the wrist, and `asleep` has the numbers of epochs."""
    title, off_wrist, activity, missing, active, sleeping = ACTIWARE_WORDS[language]

    def row(*cells):
        return "".join(f'"{cell}",' for cell in cells)

    lines = [f'"{title}"', "", row("Offset:", _offset(start), "h:m"), row("Epoch:", epoch_s, "seconds")]
    lines += [row(f"Setting {number}:", "1") for number in range(130)]
    lines += ['"------- Markers -------"', row("Line", "Date", "Time", "Marker", "Status"), ""]
    lines += [row(1, f"{start:%d/%m/%Y}", f"{start:%H:%M:%S}", 1, active), '"------- Epochs -------"']
    lines += [
        row("Line", "Date", "Time", *[off_wrist] * has_off_wrist, activity, "Marker", "S/W", "Status"),
        "",
    ]
    for number, (time, count) in enumerate(zip(_times(start, len(counts), epoch_s), counts, strict=True)):
        flag = [int(count is None)] * has_off_wrist
        values = (missing,) * 3 if count is None else (count, 0, int(count > 0))
        status = "EXCLUDED" if count is None else sleeping if number in asleep else active
        lines.append(row(number + 1, f"{time:%d/%m/%Y}", f"{time:%H:%M:%S}", *flag, *values, status))
    return "\ufeff" + _lines(lines)


def awd(start, counts, epoch_s=30, clock="%H:%M", line="{} , 0.00"):
    top = ["P1", f"{start:%d-%b-%Y}", f"{start:{clock}}", f" {_AWD_CODES[epoch_s]} ", "40", "D01", "F"]
    return _lines([*top, *map(line.format, counts)])


def actical(start, counts, steps, epoch_s=60, location="HIP"):
    lines = [
        "Actical List Export File  (Version 03.00),,,",
        f"Start Date:,{start:%d-%b-%y},,",
        f"Device Location:,{location},,",
        "--------- Epoch-by-Epoch Data ---------,,,",
        "Epoch#,Day#,Elapsed,Date,Time,Activity,Steps,Energy,Activity",
        ",,Seconds,,,Counts,,Expenditure,Intensity",
        ",,,,,,,kcals/min/kg,(1=sedentary)",
    ]
    for number, time in enumerate(_times(start, len(counts), epoch_s)):
        when = f"{number},1,{(number + 1) * epoch_s},{time:%d-%b-%y,%H:%M}"
        lines.append(f"{when},{counts[number]},{steps[number]},NaN,1")
    return _lines(lines)


def motionwatch(start, counts, epoch_s=30):
    def change(name, content):
        return f"<change><property><name>{name}</name><content>{content}</content></property></change>"

    def channel(name, values):
        data = "".join(f"{value}," + "\n" * (number % 10 == 9) for number, value in enumerate(values))
        fields = f"<name>{name}</name><epoch>{epoch_s}</epoch><offset>0</offset>"
        return f'<change><channel>{fields}<data encoding="text">{data}</data></channel></change>'

    changes = [change("+DOB", "1960-01-01"), change("=StartTime", f"{start:%Y-%m-%d %H:%M:%S}")]
    changes += [channel("Light", [7] * 20), channel("motion", counts)]
    return f'<?xml version="1.0" encoding="UTF-8"?><motionfile><log2>{_lines(changes)}</log2></motionfile>'


def activpal(start, events, *, extended=False):
    """Each event is a code and its seconds."""
    header = '"Time","DataCount (samples)","Interval (s)","ActivityCode (0=sedentary, 1=standing)","CumulativeStepCount"'  # noqa: E501
    lines = [header]
    if extended:
        names = ("Time", "Time(approx)", "Event Type", "Duration (s)", "Cumulative Step Count")
        lines = ["sep=;", ";".join(f'"{name}"' for name in names)]
    elapsed = strides = 0
    for code, seconds in events:
        time = start.replace(tzinfo=None) + timedelta(seconds=elapsed)
        day = (np.datetime64(time) - np.datetime64(0, "s")) / np.timedelta64(1, "D") + _SPREADSHEET_1970
        strides += code == 2
        short = f"{day:.10f},{elapsed * 10:.0f},{seconds},{code},{strides}"
        lines.append(
            f"{day:.10f};{time:%Y-%m-%d %H:%M:%S};{code};{seconds};{strides};" if extended else short
        )
        elapsed += seconds
    return _lines(lines)


def actilife(start, rows, period="Epoch", clock="%H:%M:%S", mode=13, order=" date format M/d/yyyy"):
    """`rows` are the lines below the description."""
    return _lines(
        [
            f"------------ Data File Created By ActiGraph GT3X ActiLife v4.4.1{order} -----------",
            "Serial Number: MAT01",
            f"Start Time {start:{clock}}",
            f"Start Date {start.month}/{start.day}/{start.year}",
            f"{period} Period (hh:mm:ss) 00:01:00",
            f"Current Battery Voltage: 4.07     Mode = {mode}",
            "-" * 50,
            *rows,
        ]
    )


def walking(seconds, rate_hz):
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    return times, walk(times)


def empatica(start, seconds, bpm):
    at = f"{start.timestamp():.6f}"
    samples = (",".join(map(str, row)) for row in np.rint(walking(seconds, 32)[1] * 64).astype(int))
    return {
        "ACC.csv": _lines([f"{at}, {at}, {at}", "32.000000, 32.000000, 32.000000", *samples]),
        "HR.csv": _lines([f"{start.timestamp() + 10:.6f}", "1.000000", *[f"{bpm:.2f}"] * (seconds - 10)]),
        "TEMP.csv": _lines([at, "4.000000", *["33.10"] * seconds]),
        "IBI.csv": _lines([f"{at}, IBI", "12.5,0.61", "13.1,0.59"]),
        "tags.csv": "",
    }


def geneactiv(start, times, samples, padding=" "):
    lines = [f"Device Type,GENEActiv{padding * 11}", "Device Location Code,left wrist"]
    lines += [f"Time Zone,GMT {_offset(start).removesuffix(':00')}", "Date of Birth,1900-01-01", *[""] * 96]
    for seconds, (x, y, z) in zip(times.tolist(), samples.tolist(), strict=True):
        time = start + timedelta(seconds=seconds)
        lines.append(f"{time:%Y-%m-%d %H:%M:%S}:{time.microsecond // 1000:03},{x},{y},{z},40,0,25.5")
    return _lines(lines)


def phyphox(starts, times, samples):
    """`starts` has the experiment's time and the true time of each start."""
    header = ",".join(['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")])
    rows = (",".join(f"{value:.9E}" for value in row) for row in np.column_stack((times, samples * 9.80665)))
    events = (
        f'"START",{seconds:.9E},{time.timestamp():.3f},"{time:%Y-%m-%d %H:%M:%S}.000 UTC{_offset(time)}"'
        for seconds, time in starts
    )
    return {
        "Raw Data.csv": _lines([header, *rows]),
        "meta/time.csv": _lines(['"event","experiment time","system time","system time text"', *events]),
        "meta/device.csv": '"property","value"\n"version","1.1.16"\n',
    }


def polar_flow(start, bpm, date="%d-%m-%Y"):
    lines = ["Name,Sport,Date,Start time,Duration,", f"P1,WALKING,{start:{date}},{start:%H:%M:%S},00:12:00,"]
    lines.append("Sample rate,Time,HR (bpm),Speed (km/h),Cadence,")
    rows = (f",{n // 3600:02}:{n // 60 % 60:02}:{n % 60:02},{rate},5.5,55," for n, rate in enumerate(bpm))
    return _lines([*lines, *rows])
