"""Ages, zones and totals of durations, against Python's own calendar."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from support.databases import connect

import gql
from gql.execution import grouping, sinks, stream
from gql.values import zones

ZONES = ["Europe/Oslo", "America/New_York", "Australia/Lord_Howe", "Africa/Casablanca", "Pacific/Apia", "UTC"]


def months_between(start, end):
    if end < start:
        return -months_between(end, start)
    months = 12 * (end.year - start.year) + end.month - start.month
    return months - ((end.day, end.time()) < (start.day, start.time()))


def test_the_time_between_two_moments_counts_calendar_months_and_exact_days(session):
    rng = random.Random(1)
    days = [dt.datetime(year, month, 1) for year in (1899, 2000, 2023, 2024) for month in (1, 2, 3, 12)]
    moments = [rng.choice(days) + dt.timedelta(rng.randint(-3, 1), hours=rng.choice([0, 9])) for _ in range(800)]
    pairs = list(zip(moments[::2], moments[1::2], strict=True))
    text = "UNWIND $pairs AS p WITH duration.between(p[0], p[1]) AS d RETURN d, d.years, d.quarters, d.months, d.days"
    result = session.execute(text, {"pairs": pairs})
    assert result.rows == [
        (b - a, *(int(months_between(a, b) / size) for size in (12, 3, 1)), int((b - a) / dt.timedelta(1)))
        for a, b in pairs
    ]
    assert not result.warnings
    assert result.to_arrow().schema.field("d").type == pa.duration("us")


def test_rows_that_are_merged_to_save_room_keep_their_own_months(session, monkeypatch):
    monkeypatch.setattr(sinks, "ROWS_BEFORE_MERGING", 0)
    monkeypatch.setattr(grouping, "FEW_ROWS", 0)
    spans = "UNWIND [1, 2] AS m WITH date({year: 2021, month: m, day: 1}) AS a WITH a + duration('P28D') - a AS d"
    assert session.execute(f"{spans} RETURN count(DISTINCT d.months), sum(d.months)").rows == [(2, 1)]


def test_a_stored_duration_keeps_its_length_and_warns_of_its_lost_months():
    with connect(schema="open") as session:
        age = "duration.between(date('2000-01-01'), date('2020-01-01'))"
        session.execute(f"WITH {age} AS d MERGE (a:A {{d: d}}) SET a.both = [d, duration('P1D')] MERGE (:A {{d: d}})")
        result = session.execute(f"MATCH (a:A) WHERE a.d = {age} RETURN a.d, a.both, a.d.days")
        assert (result.rows, result.warnings) == (
            [(dt.timedelta(7305), [dt.timedelta(7305), dt.timedelta(1)], 7305)],
            [],
        )
        assert ".years leaves out the days" in session.execute("MATCH (a:A) RETURN a.d.years").warnings[0]


def test_totals_of_durations_add_up_over_batches(session, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_ROWS", 7)
    monkeypatch.setattr(grouping, "FEW_ROWS", 0)
    monkeypatch.setattr(grouping, "_ROWS_BEFORE_REGROUPING", 4)
    rows = [[0, 0, 2]] * 20 + [[1, None, 3]] * 9 + [[2, None, None]] * 8 + [[0, 6, 2]] * 10
    value = "CASE WHEN r[1] IS NULL THEN r[2] ELSE duration({months: r[1], days: r[2]}) END"
    text = f"UNWIND $rows AS r WITH r[0] AS k, {value} AS x RETURN k, sum(x), avg(x) ORDER BY k"
    assert session.execute(text, {"rows": rows}).rows == [(0, "P5Y60D", "P2M2D"), (1, 27, 3.0), (2, 0, None)]
    with pytest.raises(gql.DataTypeError, match="avg cannot add durations to numbers"):
        session.execute(f"UNWIND $rows AS r RETURN avg({value})", {"rows": rows[:14] + rows[20:]})


@pytest.mark.parametrize("name", ZONES)
def test_zones_agree_with_zoneinfo_in_both_directions(session, name):
    zone, years = ZoneInfo(name), (2, 1893, 2011, 2037, 2038, 2100, 2570, 9999)
    days = [dt.datetime(year, 1, 1) + dt.timedelta(day) for year in years for day in range(363)]
    changes = [day for day in days if zone.utcoffset(day) != zone.utcoffset(day + dt.timedelta(1))]
    moments = days[::30] + [day + dt.timedelta(minutes=30 * half) for day in changes for half in range(-30, 78)]
    moments += [each - dt.timedelta(microseconds=1) for each in moments]

    def local(moment):
        return moment.replace(tzinfo=dt.UTC).astimezone(zone).replace(tzinfo=None)

    found = session.execute("RETURN [t IN $times | datetime.inZone(t, $zone)]", {"times": moments, "zone": name})
    assert found.scalar() == list(map(local, moments))
    in_utc = [each - zone.utcoffset(each) for each in moments]
    expected = [utc if local(utc) == reading else None for utc, reading in zip(in_utc, moments, strict=True)]
    assert zones.to_utc(pa.array(moments), zone).to_pylist() == expected


@pytest.mark.parametrize("name", ["", "Europe", "../UTC", "+25:00", "zone.tab", "x" * 300, "a\0b"])
def test_what_is_no_zone_is_refused(session, name):
    with pytest.raises(gql.ArgumentError, match="no time zone"):
        session.execute("RETURN datetime.inZone(datetime(), $zone)", {"zone": name})
