"""A trial's report in plain words, the same in the terminal and on the page."""

from math import expm1

from actistream.trials.points import Scale
from actistream.trials.report import Report

LIMITS = (
    "This is the effect of sending a nudge, whether or not it was seen, on what came just after it. "
    "It says nothing of the whole day's activity or of health."
)


def shown(value: float, scale: Scale) -> float:
    """In percentage points for a break, and in percent for steps."""
    return 100 * value if scale == "break" else 100 * expm1(value) if scale == "log_steps" else value


def amount(value: float, scale: Scale) -> str:
    """
    >>> amount(0.052, "break"), amount(-0.157, "log_steps"), amount(0.15744, "other")
    ('+5.2', '-14.5%', '+0.1574')
    """
    if scale == "other":
        return f"{value:+,.0f}" if abs(value) >= 1000 else f"{value:+.4g}"
    return f"{shown(value, scale):+.1f}{'%' if scale == 'log_steps' else ''}"


def verdict(report: Report) -> str:
    if report.interval is None:
        return "Too little data to estimate an effect"
    low, high = report.interval
    if low <= 0 <= high:
        return "No clear effect: the data fit both a rise and a fall"
    if report.scale == "break":
        return f"Nudges made a break {'more' if low > 0 else 'less'} likely"
    measure = "steps" if report.scale == "log_steps" else report.outcome
    return f"Nudges {'raised' if low > 0 else 'lowered'} {measure}"


def finding(report: Report) -> str:
    if report.effect is None or report.interval is None:
        reason = report.reason or ""
        return f"{reason[:1].upper()}{reason[1:]}."
    measure, unit = {
        "break": ("the chance of a break in the next 10 minutes", " percentage points"),
        "log_steps": ("the typical number of steps in the next 30 minutes", ""),
        "other": (report.outcome, ""),
    }[report.scale]
    effect, low, high = (amount(value, report.scale) for value in (report.effect, *report.interval))
    return f"On average, a nudge changed {measure} by {effect}{unit} (95% interval {low} to {high})."


def cautions(report: Report) -> list[str]:
    """What a reader should know before trusting the figure."""
    found = []
    if report.simulated_people:
        found.append(f"Simulated patients are included ({report.simulated_people:,}).")
    sent, not_sent = report.sent, report.not_sent
    if report.effect is not None and (sent.missing or not_sent.missing):
        found.append(
            f"Left out as not measured: {sent.missing / sent.points:.1%} of the points with a nudge, and "
            f"{not_sent.missing / not_sent.points:.1%} of those without. "
            "A large difference can bias the effect."
        )
    return found
