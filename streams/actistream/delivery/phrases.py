"""Everything that is said to a patient, in the English that a team starts from.

A phrase with several lines has one wording on each, and they are used in turn. Messages show on a locked
screen, so they name no person and no finding.
"""

from actistream.delivery.connecting_phrases import CONNECTING

MESSAGES = {
    "nudge_title": "Time for a little break",
    "nudge": (
        "You have been sitting for a while. If you can, stand up and move for a minute or two.\n"
        "How about a short walk, even just across the room?\n"
        "That is about {minutes} minutes of sitting. A gentle stretch might feel good.\n"
        "This could be a good moment to get up and look out of the window.\n"
        "A few steps count too. Take them at your own pace.\n"
        "If you feel up to it, stand for a moment and loosen your shoulders."
    ),
    "reminder_title": "A small reminder",
    "silent": (
        "We have not heard from your device for a while. Is it charged and near your phone?\n"
        "Your device has gone quiet. When you have a moment, please charge it and open its app."
    ),
    "unworn": (
        "It looks as if your device has not been worn lately. Please put it on when you can.\n"
        "Your device can count your steps only while you wear it. Could you put it on today?"
    ),
}

PAGE = {
    "app_name": "My activity",
    "caveat": "Nobody watches this page for emergencies. If you feel unwell, call your care team.",
    "simulated": "These figures are simulated.",
    "discharged": "Your programme has ended, so we send you no more messages.",
    "offline": "There is no connection, so this may be out of date.",
    "failed": "That did not work. Please try again.",
    "back": "Back to my page",
    "today": "Today",
    "steps": "steps",
    "no_steps": "No steps have arrived yet today.",
    "goal": "Your goal is {goal}.",
    "goal_reached": "You have reached your goal of {goal}. Well done.",
    "now": "Right now",
    "sitting": "Minutes of sitting so far: {minutes}",
    "active": "You are up and about.",
    "awake": "We cannot tell whether you are sitting.",
    "asleep": "You seem to be resting.",
    "not_worn": "Your device does not seem to be on you.",
    "unknown": "We have no news of the last few minutes.",
    "week": "Your week",
    "weekdays": "Mon, Tue, Wed, Thu, Fri, Sat, Sun",
    "no_data": "no data",
    "device": "Your device",
    "device_sending": "It is sending.",
    "device_waiting": "It last sent on {day} at {time}.",
    "device_silent": "It has stopped sending. Please charge it and open its app.",
    "device_never": "Nothing has arrived from it yet.",
    "question": "About the message at {time}",
    "answer_moving": "I will move now",
    "answer_not_now": "Not now",
    "answer_standing": "I was standing",
    "answer_asleep": "I was asleep",
    "thanks": "Thank you for telling us.",
    "messages": "Messages",
    "push_offer": "This phone can remind you to move after a long sit.",
    "push_turn_on": "Turn on messages",
    "push_on": "Messages are on for this phone.",
    "push_blocked": "Messages are blocked. Allow notifications for this page in the phone settings.",
    "push_missing": "This browser cannot show messages. Your care team may be able to text or e-mail them.",
    "push_install": "On an iPhone, first tap Share, then Add to Home Screen, and open this page from there.",
    "snooze": "Snooze for an hour",
    "pause": "Pause messages",
    "resume": "Start messages again",
    "snoozed": "No messages until {day} at {time}.",
    "paused": "Messages are paused.",
    "settings": "Quiet hours and bedtime",
    "quiet_start": "No messages from",
    "quiet_end": "until",
    "sleep_start": "I usually go to bed at",
    "sleep_end": "and get up at",
    "language": "Language",
    "zone": "Times are for {zone}, and follow your phone when you travel.",
    "save": "Save",
    "leave": "Remove this page from this phone",
    "leave_warning": "You will need a new link from your care team to come back.",
    "leave_confirm": "Yes, remove it",
    "welcome": "This link opens your own page on this phone. It works once, and you need no password.",
    "enter": "Open my page",
}

PHRASES = MESSAGES | PAGE | CONNECTING
