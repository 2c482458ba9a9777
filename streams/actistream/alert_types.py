"""The types of alert, grouped by how the service treats them."""

from actistream.store.inbox import InboxTypes


def nudge_types() -> list[str]:
    return ["sedentary.prolonged"]


def types_found_from_days() -> list[str]:
    return ["trend.negative", "activity.drop"]


def inbox_types() -> InboxTypes:
    return InboxTypes(
        for_the_team=["trend.negative", "activity.drop", "data.silent"],
        urgent=["trend.negative", "activity.drop"],
        nudges=nudge_types(),
        while_silent=["data.silent"],
        while_sitting=nudge_types(),
    )
