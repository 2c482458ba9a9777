"""The Google Health API, for Fitbit and Pixel Watch. `connector` is the way in; `turn` does the reading."""
