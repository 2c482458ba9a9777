"""Telling whether a profile has changed since someone read it."""

import hashlib

import msgspec

from actistream.profile import Profile


def version_of(profile: Profile) -> str:
    """
    >>> version_of(Profile(age=60.0)) == version_of(Profile(age=60.0)) != version_of(Profile(age=61.0))
    True
    """
    return hashlib.sha256(msgspec.json.encode(profile, order="sorted")).hexdigest()[:16]
