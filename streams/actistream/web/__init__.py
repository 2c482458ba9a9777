"""What the API and the pages share: guards, sign-in, paging, errors and the running service."""
