"""Open Wearables, a hub that the operator runs for Garmin, Oura, Polar, Suunto, Whoop and others."""
