import httpx
import pytest

from actistream.retry_after import asked_wait_s

# 08:49:37 UTC on 6 November 1994, the example of RFC 9110, by `date -u -d`.
EXAMPLE_S = 784_111_777


@pytest.mark.parametrize(
    "date", ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"]
)
def test_each_of_https_three_forms_of_date_is_honoured(date):
    assert asked_wait_s(httpx.Headers({"Retry-After": date}), EXAMPLE_S - 45) == 45
    assert asked_wait_s(httpx.Headers({"Retry-After": date}), EXAMPLE_S + 45) == 0


def test_a_date_counts_from_the_answers_own_clock():
    headers = {"Retry-After": "Sun, 06 Nov 1994 08:49:37 GMT", "Date": "Sun, 06 Nov 1994 08:49:07 GMT"}
    assert asked_wait_s(httpx.Headers(headers), EXAMPLE_S + 3600) == 30


@pytest.mark.parametrize("value", ["", "-5", "nan", "Sun, 99 Nov 1994 08:49:37 GMT", "1 Jan 99999999999 0:0"])
def test_nonsense_asks_for_no_wait(value):
    assert asked_wait_s({"retry-after": value}, 0) == 0
