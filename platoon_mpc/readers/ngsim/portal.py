"""Fetch one NGSIM vehicle's rows from the US DOT's portal, through Socrata's SODA 2 API."""

import csv
import http.client
import io
import itertools
import json
import os
import time
import urllib.error
import urllib.parse
import urllib.request

from platoon_mpc.readers import reporting
from platoon_mpc.readers.tables.cells import label
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.text import printable

PORTAL = "https://data.transportation.gov"
RECORD = "8ect-6jqj"
SITES = {"i80": "i-80", "us101": "us-101", "lankershim": "lankershim", "peachtree": "peachtree"}
CREDIT = (
    "Data: U.S. Department of Transportation, Federal Highway Administration, Next Generation "
    "Simulation (NGSIM) vehicle trajectories, doi:10.21949/1504477. Licence: CC BY-SA 3.0."
)
TOKEN_VARIABLE = "SOCRATA_APP_TOKEN"
PORTAL_VARIABLE = "PLATOON_MPC_PORTAL"

# Socrata allows 50,000 rows on its oldest endpoints. An id has a few thousand.
PAGE_ROWS = 10_000
MOST_ROWS = 200_000
TIMEOUT = 120.0
PAUSES = (1.0, 2.0, 4.0, 8.0)
# Seconds of pauses that one page may take while the portal answers 202, "still working".
PATIENCE = 900.0
_LONGEST_PAUSE = 60.0
_MOST_PAGE_BYTES = 50_000_000
_NEEDED = {"vehicle_id", "frame_id", "v_vel", "location"}


class _NotNowError(Exception):
    """A failure that may pass. ``pause`` is how long the server asks us to wait, if it does."""

    def __init__(self, reason: str, retry_after: str = "") -> None:
        super().__init__(reason)
        self.pause = float(retry_after) if retry_after.isdecimal() else None


class _StillWorkingError(_NotNowError):
    """Status 202, after which Socrata asks for the request to be repeated until it succeeds."""


def fetch_vehicle(site: str, vehicle: int, portal: str | None = None) -> list[list[str]]:
    """The header and every row of that id at that site. Raises ``RunError`` if the portal fails.

    The environment gives the app token, and may give the address if ``portal`` does not.
    """
    given_by = PORTAL_VARIABLE if portal is None else "--portal"
    if portal is None:
        portal = os.environ.get(PORTAL_VARIABLE, "").strip() or PORTAL
    _check_address(portal, given_by)
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} holds characters that no token has")
    header: list[str] = []
    rows: list[list[str]] = []
    while len(rows) <= MOST_ROWS:
        # Pages are only stable under an explicit order.
        query = {"location": SITES[site], "vehicle_id": vehicle, "$order": ":id"}
        query.update({"$limit": PAGE_ROWS, "$offset": len(rows)})
        url = f"{portal.rstrip('/')}/resource/{RECORD}.csv?{urllib.parse.urlencode(query)}"
        page = _rows(_patiently(url, token))
        # A server may send fewer rows than asked for, so only an empty page is the end.
        if len(page) < 2:
            if rows:
                _check_vehicle(header, rows, vehicle)
                return [header, *rows]
            raise InputError(
                f"the portal has no vehicle {vehicle} at {site}; try another --vehicle-id"
            )
        if header and page[0] != header:
            raise RunError("the portal's columns changed during the download")
        header = page[0]
        rows += page[1:]
    raise RunError(f"the portal sent over {MOST_ROWS:,} rows, far more than one id has")


def as_csv(rows: list[list[str]]) -> bytes:
    """The contents of the file that holds these rows."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _check_vehicle(header: list[str], rows: list[list[str]], vehicle: int) -> None:
    place = [name.lower() for name in header].index("vehicle_id")
    if not any(label(row[place]) == str(vehicle) for row in rows):
        raise RunError(f"the portal sent rows, but none of vehicle {vehicle}")


def _check_address(portal: str, given_by: str) -> None:
    try:
        parts = urllib.parse.urlsplit(portal)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not (valid and portal.isascii() and portal.isprintable() and " " not in portal):
        raise InputError(f"{given_by} is {printable(portal)}; it must be an address like {PORTAL}")


def _patiently(url: str, token: str) -> str:
    pauses, polls, waited = iter(PAUSES), itertools.chain(PAUSES, itertools.repeat(PAUSES[-1])), 0.0
    while True:
        try:
            return _get(url, token)
        except _StillWorkingError as error:
            if waited >= PATIENCE:
                raise RunError(f"{error} after {PATIENCE / 60:g} minutes") from None
            if not waited:
                reporting.note(f"{error}; waiting up to {PATIENCE / 60:g} minutes for it")
            poll = min(error.pause or next(polls), PATIENCE - waited)
            waited += poll
            time.sleep(poll)
        except _NotNowError as error:
            if (pause := next(pauses, None)) is None or (error.pause or 0) > _LONGEST_PAUSE:
                raise RunError(str(error)) from None
            pause = pause if error.pause is None else error.pause
            reporting.note(f"{error}; trying again in {pause:g} s")
            time.sleep(pause)


def _get(url: str, token: str) -> str:
    request = urllib.request.Request(url, headers={"User-Agent": "platoon-mpc"})
    if token:
        request.add_unredirected_header("X-App-Token", token)
    try:
        with urllib.request.urlopen(request, timeout=TIMEOUT) as response:
            if response.status == http.HTTPStatus.ACCEPTED:
                wait = response.headers.get("Retry-After", "")
                raise _StillWorkingError("the portal is still working on the query", wait)
            body: bytes = response.read(_MOST_PAGE_BYTES)
            if len(body) == _MOST_PAGE_BYTES:
                raise RunError("the portal sent far more than a page of rows")
            if response.length:
                raise http.client.IncompleteRead(body)
    except urllib.error.HTTPError as error:
        with error:
            raise _refusal(error) from None
    except urllib.error.URLError as error:
        cause = getattr(error.reason, "strerror", None) or error.reason
        raise RunError(f"cannot reach {urllib.parse.urlsplit(url).netloc}: {cause}") from None
    except TimeoutError:
        raise RunError(f"the portal did not answer within {TIMEOUT:g} s") from None
    except (http.client.HTTPException, OSError):
        raise _NotNowError("the connection to the portal broke") from None
    return body.decode("utf-8-sig", "replace")


def _refusal(error: urllib.error.HTTPError) -> Exception:
    try:
        message = json.loads(error.read(100_000))["message"]
    except (ValueError, KeyError, TypeError, OSError, http.client.HTTPException):
        message = error.reason
    reason = f"the portal answered {error.code}: {printable(str(message), 200)}"
    if error.code in (http.HTTPStatus.TOO_MANY_REQUESTS, http.HTTPStatus.FORBIDDEN):
        reason += f" (a valid app token in {TOKEN_VARIABLE} may help)"
    if error.code == http.HTTPStatus.TOO_MANY_REQUESTS or error.code >= 500:
        return _NotNowError(reason, error.headers.get("Retry-After", ""))
    return RunError(reason)


def _rows(text: str) -> list[list[str]]:
    try:
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    except csv.Error:
        rows = [[]]
    if rows and not {name.lower() for name in rows[0]} >= _NEEDED:
        raise RunError(f"the portal did not send NGSIM's table, but `{printable(text)}`")
    if any(len(row) != len(rows[0]) for row in rows):
        raise RunError("the portal sent a row that is cut short")
    return rows
