"""Unused columns and tags, judged by what they hold. All rows here are made up."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from lobstergis import InputError
from lobstergis.io.records.lengths import read_lengths
from lobstergis.io.records.observations import read_measurements, read_observations
from lobstergis.io.records.tags import read_tags
from tests.io.remedies import as_table_options, offered, remedy, said

pytestmark = pytest.mark.filterwarnings("error::lobstergis.LobsterGISWarning")


def loggers(months=(7, 8), sites=3, seed=0):
    """Two loggers at each site: the second row of each visit is the seabed's."""
    dates = [f"2021-{month:02}-{day:02}" for month in months for day in (3, 10, 17, 24)]
    rows = [(46 + site / 10, 12 + site, date) for site in range(sites) for date in dates]
    table = pd.DataFrame(np.repeat(rows, 2, axis=0), columns=["lat", "depth", "date"])
    table = table.astype({"lat": float, "depth": float}).assign(lon=-64)
    summer = np.sin((table["date"].str[5:7].astype(int) - 4.5) * np.pi / 6)
    noise = np.random.default_rng(seed).normal(0, 0.3, len(table))
    return table.assign(temp=(6 + np.where(table.index % 2, 4, 9) * summer.clip(-0.3) + noise))


@pytest.mark.parametrize("months", [(7,), range(1, 13)])
@pytest.mark.parametrize(
    "column",
    [
        lambda t: np.where(t.index % 2, "fond", "surface"),
        lambda t: np.where(t.index % 2, "Z", ""),
        lambda t: t.index % 2,
        lambda t: np.where(t.index % 2, t["depth"] - 0.5, 1) + t.index / 1000,
    ],
)
def test_surface_loggers_are_found_under_any_name_and_the_remedy_works(column, months):
    table = loggers(months, sites=1).assign(xyz=column)
    read = partial(read_observations, table)
    found, _ = said(partial(read, options=remedy(read, "its column 'xyz' parts")))
    assert found["temperature"].tolist() == table["temp"][1::2].tolist()


def test_surface_loggers_at_one_site_of_many_or_known_only_by_serial_number():
    table = loggers(range(6, 10), sites=10)
    one = table[(table.index % 2 == 1) | (table["lat"] == 46)]
    serials = np.random.default_rng(1).permutation(20)[table.index // 32 * 2 + table.index % 2]
    for own in (one.assign(xyz=one.index % 2), table.assign(xyz=serials + 9000)):
        with pytest.raises(InputError, match="'xyz' parts"):
            read_observations(own)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.assign(lat=t["lat"] + t.index % 2 * 4e-4),
        lambda t: t.assign(date=t["date"] + np.where(t.index % 2, " 08:50", " 09:10")),
        lambda t: t.assign(heure=np.where(t.index % 2, "08h50", "09h10")),
        lambda t: t.assign(xyz=np.where(t.index % 2, 0, 11)),  # heights above the seabed
        lambda t: t.assign(xyz=np.where(t.index % 2, "Fond", "En surface"), lat=t.index / 9 + 40),
    ],
)
def test_surface_loggers_need_not_share_a_stamp_or_a_position(change):
    table = change(loggers().assign(xyz=lambda t: np.where(t.index % 2, "A", "B")))
    read = partial(read_observations, table)
    found = read(options=remedy(read, "its column 'xyz' parts"))
    assert found["temperature"].tolist() == table["temp"][1::2].tolist()


def test_a_chain_of_many_sensors_is_found_by_its_depths():
    table = loggers(sites=1)[1::2].merge(pd.Series([1, 3, 5, 7, 9, 12], name="xyz"), how="cross")
    read = partial(read_observations, table.assign(temp=21 - table["xyz"]))
    found, _ = said(partial(read, options=remedy(read, "depth of each reading")))
    assert found["temperature"].tolist() == [9] * 8


def test_a_plain_temperature_beside_the_bottoms_is_not_taken_for_it():
    table = loggers()[1::2].rename(columns={"temp": "T fond"})
    assert len(read_observations(table.assign(temperature=table["T fond"]))) == len(table)
    read = partial(read_observations, table.assign(temperature=18))
    found = read(options=remedy(read, "two columns that could be temperature"))
    assert found["temperature"].tolist() == table["T fond"].tolist()


def test_kriged_values_are_judged_too():
    table = loggers().assign(couche=lambda t: np.where(t.index % 2, "B", "A"))
    _, warned = said(lambda: read_measurements(table, "temp"))
    options = as_table_options(*offered(warned))
    assert read_measurements(table, "temp", options)["measured"].max() < 11


@pytest.mark.parametrize("seed", range(4))
def test_replicates_and_other_hours_are_not_another_water(seed):
    table = loggers(range(1, 13), seed=seed).assign(replicate=lambda t: t.index % 2)
    noisy = table.assign(temp=np.random.default_rng(seed).normal(9, 2, len(table)))
    by_day = table.assign(heure=np.where(table.index % 2, "06h00", "16h30"))
    assert len(read_observations(noisy)) == len(read_observations(by_day)) == len(table)


@pytest.mark.parametrize("clock", ["{:02}:00:00", "{}h00", "{}00", "{}"])
def test_a_moored_logger_is_no_cast_though_its_depth_follows_the_tide(clock):
    hours = np.arange(72)
    table = pd.DataFrame({"date": [f"2021-07-0{1 + hour // 24}" for hour in hours], "temp": 9})
    table["heure"] = [clock.format(hour % 24) for hour in hours]
    table = table.assign(lat=45, lon=-65, depth=20 + 6 * np.sin(hours * np.pi / 6.2))
    assert (
        len(read_observations(table)) == len(read_observations(table.drop(columns="heure"))) == 72
    )
    string = pd.concat([table, table.assign(depth=table["depth"] - 10, temp=15)])
    assert said(lambda: read_observations(string))[0]["temperature"].tolist() == [9] * 72


def test_a_cast_whose_samples_each_have_a_time_is_still_a_cast():
    table = pd.DataFrame({"time": ["10:00:00", "10:00:20", "10:00:40"], "depth": [1, 6, 12]})
    table = table.assign(lat=45, lon=-65, date="2021-07-01", temp=[15, 12, 9])
    assert said(lambda: read_observations(table))[0]["temperature"].tolist() == [9]


def catch(tows, size):
    random = np.random.default_rng(tows)
    animals = {"trait": random.integers(tows, size=size), "sexe": random.choice([*"MF"], size)}
    return pd.DataFrame(animals | {"longueur": random.normal(50, 9, size).round()})


@pytest.mark.parametrize(("tows", "size"), [(1, 400), (8, 500), (150, 2000)])
def test_counts_are_found_under_any_name_and_single_animals_are_left_alone(tows, size):
    animals = catch(tows, size).assign(mue=lambda t: t.index % 5)
    animals["no"] = animals.groupby("trait").cumcount()
    tally = animals.groupby(["trait", "sexe", "longueur"]).size().reset_index(name="nb_ind")
    read = partial(read_lengths, tally.assign(poids=tally["longueur"] ** 3 / 999).sample(frac=1))
    counted, _ = said(partial(read, options=remedy(read, "'nb_ind' looks like their number")))
    assert counted.counts.tolist() == said(lambda: read_lengths(animals))[0].counts.tolist()


@pytest.mark.parametrize(
    "change",
    [
        lambda t: pd.concat([t, t[:2]]),
        lambda t: t.assign(qte=t["qte"].astype(str).mask(t.index == 3, "2?")),
        lambda t: t.assign(poids=(t["qte"] * t["longueur"] ** 3 / 999 + t.index % 9).round()),
    ],
)
def test_counts_are_found_despite_slips_and_beside_weights(change):
    tally = catch(20, 2000).value_counts().reset_index(name="qte")
    assert remedy(partial(read_lengths, change(tally)), "their number") == {
        "columns": {"count": "qte"}
    }


def captures(*tags):
    rows = [(tag, f"{2020 + i}-06-15", 70 + 10 * i) for tag in tags for i in (0, 1)]
    return pd.DataFrame(rows, columns=["tag", "date", "length"])


def linked(table):
    rows = read_tags(table)
    return rows["tag"][rows["reason"] == ""].tolist()


@pytest.mark.parametrize(
    "tag",
    [
        "no tag",
        "sans étiquette",
        "XXX",
        "0",
        "0000",
        "-1",
        "9999.0",
        "GM-0000",
        "8888",
        "10?",
        "1XX",
    ],
)
def test_what_stands_for_no_tag_is_named_and_not_linked(tag):
    found, warned = said(lambda: linked(captures("101", "102", "A7", tag)))
    assert found == ["101", "102", "A7"]
    assert repr(tag.removesuffix(".0")) in warned


def test_a_0_among_small_numbers_is_no_tag_if_it_is_the_most_often_caught():
    table = pd.concat([captures("0", "1", "2"), captures("0")[1:].assign(date="2022-06-15")])
    assert said(lambda: linked(table))[0] == ["1", "2"]


@pytest.mark.parametrize("tags", [("0", "1", "2"), ("998", "999"), ("Ann", "Bob", "R2")])
def test_tags_that_only_look_like_that(tags):
    assert linked(captures(*tags)) == list(tags)


def test_a_tag_with_two_lengths_on_one_day_is_not_one_animals():
    table = captures("7", "8")
    assert linked(pd.concat([table, table[:1].assign(length=58)]).sort_values("length")) == ["8"]


def test_tags_that_a_spreadsheet_rounded():
    with pytest.raises(InputError, match=r"'9,85E\+14' is a number that a spreadsheet has rounded"):
        read_tags(captures("9,85E+14", "9,86E+14"))
    pairs = pd.DataFrame({"tag": "9.85121E+14", "L1": [70, 90], "L2": [80, 99], "days": 365})
    found, warned = said(lambda: linked(pairs))
    assert len(found) == 2 and "scientific notation" in warned
    assert len(linked(captures("9.85121012345678E+14", "12E34"))) == 2


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
def test_no_real_table_is_doubted(reference):
    doubts = ("parts", "looks like their number", "stand for no tag", "spreadsheet")
    readers = {
        "lengths/*": read_lengths,
        "tags/*": lambda path: read_tags(path, time_unit="years", options={"length_unit": "mm"}),
        "observations/*": read_observations,
        "ocean/*.gz": read_observations,
        "surveys/*/[!l]*.gz": read_observations,
    }
    for pattern, read in readers.items():
        paths = list(reference.glob(pattern))
        assert paths
        for path in paths:
            warned = said(partial(read, path))[1]
            assert "casts" not in warned or "profiles" in path.name or "cmar" in path.name
            assert not any(doubt in warned for doubt in doubts), path
