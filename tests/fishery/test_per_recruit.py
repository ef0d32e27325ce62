import json
from dataclasses import replace

import numpy as np
import pytest

from lobstergis import InputError
from lobstergis.fishery.appraisal import Biology, appraise
from lobstergis.fishery.per_recruit import EDGES, Life, Stock
from lobstergis.fishery.rules import Rules
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.transitions import local_schedule
from lobstergis.species import WEIGHT_LAWS

PACE, M, MATURITY = 0.9, 0.15, 88
BIOLOGY = Biology(Maturity(MATURITY), (M, 0.1, 0.2), WEIGHT_LAWS, (0.00256, 3.409), 2)
STOCK = Stock(BIOLOGY.lives(PACE), M)
TODAY = Rules(0.6, 82.5)


def test_the_case_of_fishmethods(reference):
    case = json.loads((reference / "peers" / "per_recruit.json").read_text())
    given, peer = case["inputs"], case["fishmethods"]
    # Each age is a size class, and the recruit grows to its first age in the first summer.
    ages = np.arange(given["recruit_age"] - 1, given["last_age_fishmethods"] + 1)
    length = given["linf_mm"] * (1 - np.exp(-given["k"] * ages))
    mature = 1 / (1 + np.exp(given["maturity"]["a"] + given["maturity"]["b"] * length))
    clutch = given["eggs_per_clutch"]["a"] * length ** given["eggs_per_clutch"]["b"]
    older = np.eye(len(ages), k=1)
    life = Life(
        "female",
        length,
        recruits=np.eye(len(ages))[0],
        growth=older,
        berried=0 * older,
        laid=older @ (mature * given["clutches_per_year"] * clutch),
        weight=given["weight_g"]["a"] * length ** given["weight_g"]["b"],
        mature=mature,
    )
    stock, rules = (
        Stock((life,), given["M"]),
        Rules(0, length[ages == given["first_capture_age"]][0]),
    )
    found = [stock.totals(replace(rules, exploitation=1 - np.exp(-f))) for f in given["F"]]
    names = {"catch_weight": "yield_g", "spawning_biomass": "spawning_biomass_g", "eggs": "eggs"}
    for ours, theirs in names.items():
        assert [each[ours] for each in found] == pytest.approx(peer[theirs], rel=1e-6)
    points = stock.reference_points(rules, stock.curve(rules))
    assert points["f10"] == pytest.approx(peer["F10pct_eggs"], rel=1e-5)
    assert points["fmax"] == pytest.approx(peer["Fmax"], abs=peer["Fmax_grid"] / 2)

    def slope(f, step):
        low, high = (replace(rules, exploitation=1 - np.exp(-each)) for each in (f, f + step))
        return (stock.totals(high)["catch_weight"] - stock.totals(low)["catch_weight"]) / step

    # fishmethods takes its slopes over steps of 0.001 and 0.0001, which puts F0.1 0.5% too high.
    assert slope(peer["F0.1"], 1e-4) == pytest.approx(slope(0, 1e-3) / 10, rel=1e-5)
    assert slope(points["f01"], 1e-8) == pytest.approx(slope(0, 1e-8) / 10, rel=1e-4)


def follow(rules_at, sex, start=None, animals=400_000):
    """Eggs, catch and its weight by year of life, of animals followed one by one."""
    random = np.random.default_rng(0)
    female = sex == "female"
    schedule = local_schedule(PACE, Maturity(MATURITY) if female else None)
    length = (
        53 + random.uniform(0, schedule.gain(53), animals)
        if start is None
        else np.full(animals, start)
    )
    notch, years = np.zeros(animals, int), []
    while len(length):
        rules, n = rules_at(len(years)), len(length)
        none, once, _ = schedule.chances(length)
        draw = random.random(n)
        moults = (draw > none).astype(int) + (draw > none + once)
        spawning = (
            female * np.where(length < 120, 1 / 2, 2 / 3) / (1 + np.exp(0.2 * (MATURITY - length)))
        )
        berried = random.random(n) < spawning * np.where(moults, 0.2 / (1 - none), 0.8 / none)
        for moult in (1, 2):
            length = length + (moults >= moult) * random.normal(schedule.gain(length), 2.2)
        length, notch = np.minimum(length, 223.5), np.maximum(notch - moults, 0)
        legal = (length >= rules.minimum) & (length < rules.maximum) & ~berried & (notch == 0)
        legal &= (length < rules.window[0]) | (length >= rules.window[1])
        legal &= (length < rules.female_maximum) | (not female)
        # Whichever of the two deaths comes first within the year.
        trapped = random.exponential(-1 / np.log(1 - rules.exploitation), n)
        dying = random.exponential(1 / M, n)
        caught = legal & (trapped < np.minimum(dying, 1))
        notch[
            berried & (length >= rules.minimum) & (trapped < 1) & (random.random(n) < rules.notch)
        ] = 2
        factor, power = WEIGHT_LAWS[sex]
        eggs, grams = 0.00256 * length[berried] ** 3.409, factor * length[caught] ** power
        years.append([eggs.sum(), caught.sum(), grams.sum()])
        length, notch = (each[~caught & (dying > 1)] for each in (length, notch))
    return np.array(years) / animals


@pytest.mark.parametrize(
    "measure", ["minimum=83.3", "female-maximum=110,window=90-95.5", "notch=0.7,maximum=127"]
)
def test_totals_are_what_animals_followed_one_by_one_give(measure):
    rules = TODAY.changed(measure)
    eggs, *catch = sum(follow(lambda _: rules, sex).sum(axis=0) for sex in WEIGHT_LAWS) / 2
    found = STOCK.totals(rules)
    assert found["eggs"] == pytest.approx(eggs, rel=0.04)  # A few old females lay most.
    assert [found["catch_number"], found["catch_weight"]] == pytest.approx(catch, rel=0.005)


def test_reproductive_value_is_what_females_of_that_length_go_on_to_lay():
    rules = TODAY.changed("notch=0.5")
    values = STOCK.reproductive_value(rules).set_index("length")["reproductive_value"]
    laid = follow(lambda _: rules, "female", 100.5)[:, 0].sum()
    assert values[100.5] == pytest.approx(laid, rel=0.02)


def test_the_path_is_that_of_cohorts_that_meet_the_change_at_each_age():
    after = TODAY.changed("minimum=90")
    first_two = np.zeros(2)
    for sex in WEIGHT_LAWS:
        for age in range(-1, 12):
            catch = follow(lambda year, age=age: after if year >= age else TODAY, sex, None, 12_000)
            catch = np.r_[0, catch[:, 2], np.zeros(15)]
            first_two += catch[age + 1 : age + 3] / 2
    path = STOCK.path(TODAY, after)[:, 2]
    assert path[:2] == pytest.approx(first_two, rel=0.03)
    assert path[-1] == pytest.approx(STOCK.totals(after)["catch_weight"], rel=1e-6)


def test_half_a_millimetre_matters_and_finer_classes_change_little():
    fine = np.arange(53, 224, 0.25)
    schedules = {"male": local_schedule(PACE), "female": local_schedule(PACE, Maturity(MATURITY))}
    lives = [
        Life.of(s, WEIGHT_LAWS[sex], BIOLOGY.fecundity, 2, fine) for sex, s in schedules.items()
    ]
    gains = [
        np.diff([stock.totals(Rules(0.6, size))["eggs"] for size in (82, 82.5, 83, 83.5)])
        for stock in (STOCK, Stock(tuple(lives), M))
    ]
    np.testing.assert_allclose(*gains, rtol=0.03)


def test_the_bounds_hold_what_lies_between_their_corners():
    rules = {
        "current": TODAY,
        "gauge": TODAY.changed("minimum=+2"),
        "top": TODAY.changed("maximum=110"),
    }
    table = appraise(rules, (PACE, 0.6, 1.3), BIOLOGY)["table"].set_index("measure")
    for pace, mortality in [(0.7, 0.19), (1.2, 0.11), (1.25, 0.18)]:
        stock = Stock(BIOLOGY.lives(pace), mortality)
        for name in ("eggs", "catch_weight"):
            change = stock.totals(rules["gauge"])[name] / stock.totals(TODAY)[name] - 1
            assert (
                table[f"{name}_change_lower"]["gauge"]
                < change
                < table[f"{name}_change_upper"]["gauge"]
            )
    # The gain in weight is greatest at a middling pace, and not at either bound.
    middling = Stock(STOCK.lives, 0.1)
    before, after = (middling.totals(rules[name])["catch_weight"] for name in ("current", "gauge"))
    assert table["catch_weight_change_upper"]["gauge"] == pytest.approx(after / before - 1)
    path = STOCK.path(TODAY, rules["gauge"])[:, 2] - STOCK.totals(TODAY)["catch_weight"]
    repaid = int(table["years_to_repay"]["gauge"])
    assert path[: repaid - 1].sum() < 0 < path[:repaid].sum()
    assert table["years_to_repay"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("seed", range(6))
def test_reference_points_are_where_a_fine_search_finds_them(seed):
    random = np.random.default_rng(seed)
    biology = replace(BIOLOGY, maturity=Maturity(random.uniform(70, 100)))
    stock = Stock(biology.lives(random.uniform(0.5, 1.5)), random.uniform(0.05, 0.3))
    rules = Rules(0.5, random.uniform(70, 95), random.choice([np.inf, 115]))
    f = np.arange(0, 3.6, 0.02)
    totals = [stock.totals(replace(rules, exploitation=1 - np.exp(-each))) for each in f]
    catch, eggs = (np.array([each[name] for each in totals]) for name in ("catch_weight", "eggs"))
    expected = [
        f[catch.argmax()] if catch.argmax() < len(f) - 1 else np.nan,
        f[np.argmax(eggs < eggs[0] / 10)] if eggs[-1] < eggs[0] / 10 else np.nan,
    ]
    points = stock.reference_points(rules, stock.curve(rules))
    np.testing.assert_allclose([points["fmax"], points["f10"]], expected, atol=0.02)


def test_overlapping_rules_release_an_animal_once():
    rules = TODAY.changed("window=80-90.5; female_window=88-95 + female-maximum=93, maximum=120")
    assert rules.legal(EDGES, "male").sum() == pytest.approx(120 - 90.5)
    np.testing.assert_array_equal(rules.legal(EDGES, "female"), 0)


@pytest.mark.parametrize(
    ("measure", "changes"),
    [
        ("Minimum = 84,5", {"minimum": 84.5}),
        ("minimum=+2+notch=50%", {"minimum": 84.5, "notch": 0.5}),
        ("exploitation=-25%", {"exploitation": pytest.approx(0.45)}),
        ("female_window=115–125 maximum=none", {"female_window": (115, 125)}),
    ],
)
def test_a_measure_is_read_as_typed(measure, changes):
    assert TODAY.changed(measure) == replace(TODAY, **changes)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("maximum=80", "maximum size of 80 mm is not above the minimum of 82.5"),
        ("minimum=130,female-maximum=127", "127 mm is not above the minimum of 130"),
        ("window=70-80", "lies below the minimum"),
        ("window=125-115", "as LOW-HIGH"),
        ("minimum=3.25", "a carapace length in mm"),
        ("maximum=+2", "a carapace length in mm"),
        ("notch=50", "a share"),
        ("exploitation=68", "a change, such as -20%"),
        ("exploitation=-0.1", "a change, such as -20%"),
        ("minimum=84,minimum=85", "several different ones"),
        ("gauge=85", "Give one of minimum=85"),
    ],
)
def test_an_impossible_measure_is_refused(measure, message):
    with pytest.raises(InputError, match=message):
        TODAY.changed(measure)
