"""Where the alerts of 0.2.0 are now. `Forwarding` describes both tables."""

_ALERTS = "actistream.behaviour.alerts"
_OLD_RULES = "actistream.compat.alert_rules"

MODULES: dict[str, str] = {"actistream.behaviour.crossings": f"{_ALERTS}.crossings"}

NAMES: dict[str, dict[str, str]] = {
    "actistream.behaviour.nudges": {
        **dict.fromkeys(("RESPONSE_MINUTES", "Policy", "policy_of"), f"{_ALERTS}.prolonged_sitting"),
        **dict.fromkeys(("Nudges", "note_responses"), _OLD_RULES),
    },
    "actistream.behaviour.review": {"note_revised": _OLD_RULES},
    "actistream.behaviour.silence": {
        **dict.fromkeys(("LONGEST_PATIENCE_S", "silent_alert"), f"{_ALERTS}.silent_device"),
        **dict.fromkeys(("hear", "next_check", "find_silent"), _OLD_RULES),
    },
    "actistream.behaviour.update": {"SubjectCache": _OLD_RULES},
    "actistream.longterm.alerts": {
        "DAY": "actistream.behaviour.local_time",
        "DROP_LEEWAY": f"{_ALERTS}.activity_drop",
        "TREND_LEEWAY": f"{_ALERTS}.negative_trend",
        "Episode": f"{_ALERTS}.episodes",
        "find_episodes": f"{_ALERTS}.rules",
    },
    "actistream.results.alert": {"AlertType": _OLD_RULES},
    "actistream.store.subjects": {"Progress": "actistream.compat.subject_rows"},
}
