from support.service import api, shared_api  # noqa: F401
