from pipeline.display import numbers, plots
from pipeline.display.theme import short


def test_rounding_does_not_go_below_the_cases_seen():
    total = numbers.Spread(301, 292.4, 352)
    assert numbers.interval(total, whole=True) == "300 (290 to 350)"
    assert numbers.interval(total, whole=True, least=292) == "301 (292 to 352)"
    # Another past may truly have had fewer.
    assert numbers.interval(total, whole=True, least=320) == "300 (290 to 350)"


def test_labels_move_apart_no_further_than_they_must():
    assert list(plots.apart([10, 5, 5.5, 0], gap=2, lowest=1)) == [10, 4.25, 6.25, 1]


def test_long_names_stay_distinct():
    first, second, brief = short([*(f"Public Use Microdata Area {n}" for n in (11601, 11602)), "A"])
    assert first != second and len(first) <= 22 and brief == "A"
