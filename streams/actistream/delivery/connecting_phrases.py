"""The words of "Connect my device". A source's phrases end in its name."""

CONNECTING = {
    "connect": "Connect my device",
    "connect_which": "Which do you have?",
    "connect_back": "Back to my devices",
    "connect_kind_google_health": "Fitbit or Pixel Watch",
    "connect_kind_health_auto_export": "iPhone or Apple Watch",
    "connect_kind_health_connect": "Android phone or watch",
    "connect_kind_open_wearables": "Garmin, Oura, Polar, Suunto or Whoop",
    "connect_app_health_auto_export": (
        "Install Health Auto Export from the App Store. Its automations are paid for, so ask your care team "
        "first. Let it read your steps, heart rate and sleep."
    ),
    "connect_paste_health_auto_export": (
        "In the app, open Automations and add a new one of the type REST API. Paste your address as its URL."
    ),
    "connect_choose_health_auto_export": (
        "Choose Health Metrics, and select Step Count, Heart Rate and Sleep Analysis. Set the format to "
        "JSON, Time Grouping to Minutes and Date Range to Default."
    ),
    "connect_send_health_auto_export": (
        "Turn the automation on, and run it once by hand. From then on it sends while your phone is unlocked."
    ),
    "connect_finer_health_auto_export": (
        "To see your activity through the day, open the automation in Health Auto Export and set Time "
        "Grouping to Minutes."
    ),
    "connect_app_health_connect": (
        "Install HC Webhook, and let it read your steps, heart rate and sleep. If you wear a watch, let the "
        "watch's own app share them with Health Connect."
    ),
    "connect_paste_health_connect": "In HC Webhook, add a webhook and paste your address as its URL.",
    "connect_choose_health_connect": (
        "Set the resolution of steps to Full, in place of Daily, and have it sync every 15 minutes."
    ),
    "connect_send_health_connect": "Sync once by hand. From then on it sends by itself.",
    "connect_finer_health_connect": (
        "To see your activity through the day, open HC Webhook and set the resolution of steps to Full. If "
        "it is Full already, your device gives no more."
    ),
    "connect_ask_team": "Ask your care team to connect this device. They will send you a link.",
    "connect_allow": "Open the link, sign in to the account of your device, and allow sharing.",
    "connect_sync": "Open the app of your device, so that it syncs.",
    "connect_consent": "You will sign in to Google and choose what to share.",
    "connect_get_address": "Get my address",
    "connect_new_address": "Get a new address",
    "connect_replaces": "The address that you had before will stop working.",
    "connect_address": "Your address",
    "connect_copy": "Copy my address",
    "connect_copied": "Copied",
    "connect_secret": "It is shown only now. Keep it to yourself, since it sends data in your name.",
    "connect_unreachable": "Your phone cannot reach this address. Please tell your care team.",
    "connect_waiting": "Waiting for the first data. It will show here when it comes.",
    "connect_connected": "Connected. Your data has arrived, up to {day} at {time}.",
    "connect_quiet": "Nothing new has come for some days. Please open the app and let it sync.",
    "connect_lost": "Your device is no longer connected. Please reconnect it.",
    "connect_again": "Reconnect",
    "connect_ended": "This is disconnected.",
    "connect_daily": "Only the total of each day is arriving.",
    "connect_intervals": "Only totals over longer times are arriving.",
    "connect_stop": "Disconnect",
    "connect_stop_warning": "No more data will be taken from it. What has come so far stays.",
    "connect_stop_confirm": "Yes, disconnect it",
}
