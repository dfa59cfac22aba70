import html
import re

import pytest
from rich.console import Console

import cqtol


def words_in(markup):
    body = re.sub(r"<(style|script).*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.fixture
def read(tmp_path):
    def text_of(outcome):
        outcome.report(tmp_path / "report.html")
        return words_in((tmp_path / "report.html").read_text(encoding="utf-8"))

    return text_of


def analysed(formula="a - b", limits=(0.5, 1.5), dimensions=None, **options):
    dimensions = {"a": "10 ±0.4", "b": "9 ±0.3"} | (dimensions or {})
    return cqtol.Study(None, dimensions, {"y": {"formula": formula, "limits": limits}}).analyze(
        **options
    )


def test_the_page_leads_with_the_verdict_and_closes_with_the_run(read):
    text = read(analysed())
    # σ = 0.5 / 3, so the limits are at ±3σ. With a halved, σ = √13 / 30 and Cpk = 5 / √13.
    order = [
        "y is marginal: about 1 in 370 assemblies is out of spec.",
        "2,700 ppm",
        "Tighten a first (64 % of the variance). Halving its tolerance, to ±0.2 mm, gives Cpk 1.39",
        "Distribution",
        "Contributors and sensitivities",
        "Try other tolerances",
        "To reproduce this",
        f"cqtol {cqtol.__version__}",
    ]
    places = [text.index(each) for each in order]
    assert places == sorted(places)
    assert "The assembly" not in text


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ((0.33, 1.67), "y is capable"),
        ((0.34, 1.66), "y is marginal"),
        ((0.6, None), "y is not capable"),
        (None, "No limits are stated"),
    ],
)
def test_the_verdict_follows_cpk(read, limits, verdict):
    assert verdict in read(analysed(limits=limits))


def test_a_long_tail_is_not_capable_whatever_its_cpk(read):
    result = analysed("(a - 10)**2", (None, 0.125))
    assert result["y"].cpk > 1.33
    assert "y is not capable" in read(result)


def test_untrusted_figures_get_no_advice_and_no_estimate(read):
    dimensions, y = {"a": "10 ±0.4", "b": "9 ±0.3"}, {"value": "y", "limits": (0.5, 1.5)}
    text = read(cqtol.Study(lambda a, b: abs(a - b - 1.1), dimensions, {"y": y}).analyze())
    assert "The figures for y cannot be trusted." in text
    assert "Halving" not in text
    assert "y cannot be estimated here" in text


def test_a_fit_to_samples_that_misses_a_kink_is_not_used_for_estimates(read):
    text = read(analysed("abs(a - b - 1.1)", (None, 0.5), method="monte-carlo", samples=2000))
    assert "cannot be trusted" not in text
    assert "Halving" not in text
    assert "no quadratic fits it" in text


def test_a_bought_in_dimension_is_not_the_one_to_tighten(read):
    result = analysed(dimensions={"a": {"tolerance": "10 ±0.4", "fixed": True}})
    assert "Tighten b first (36 %" in read(result)


def test_an_off_centre_mean_is_pointed_out(read):
    text = read(analysed(limits=(0.1, 1.5)))
    assert "0.20 above the middle of the limits: centring it alone gives Cpk 1.40" in text


def test_no_rejects_among_few_samples_are_not_given_as_none(read):
    text = read(analysed(limits=(-1, 3), method="monte-carlo", samples=1000, seed=7))
    assert "none seen 95 %: under 3,682 ppm" in text  # 1 − 0.025^(1/1000)
    assert "Seed 7" in text


def test_measured_parts_show_their_performance(read, write):
    data = write("a.csv", "a\n9.9\n10.0\n10.1\n10.2\n10.3\n")
    text = read(analysed(dimensions={"a": {"tolerance": "10 ±0.4", "data": str(data)}}))
    assert "a 10 ±0.4 5 10.1000 0.1581 0.84 0.63" in text


def test_a_characteristic_that_does_not_vary_has_a_page(read):
    assert "Nothing moves it." in read(analysed("1"))


def test_a_saved_result_gives_the_same_page(cli, tmp_path):
    result = analysed()
    result.save(tmp_path / "result.json")
    result.report(tmp_path / "live.html")
    assert cli("report", tmp_path / "result.json", tmp_path / "saved.html").code == 0
    assert (tmp_path / "saved.html").read_bytes() == (tmp_path / "live.html").read_bytes()


@pytest.mark.parametrize(
    ("kind", "verdict"),
    [
        ("analysis", "gap is not capable: about 1 in 22 assemblies is out of spec."),
        ("comparison", "Regression: gap: Cpk fell from 0.667 to 0.456"),
        ("worst case", "gap Outside 0.1 to 0.3 −0.01000 0.41000 −0.11000"),
        ("verification", "the sensitivity to <i>shaft has the opposite sign"),
        ("pattern", "the fasteners do not all go in"),
        ("allocation", "These tolerances meet the targets"),
        ("selection", "Sorting bore and <i>shaft into"),
        ("inspection", "are good but rejected. That is off target"),
    ],
)
def test_each_kind_of_result_has_its_own_page(read, outcomes, kind, verdict):
    assert verdict in read(outcomes[kind])


def test_an_impossible_allocation_says_why(read):
    bought = {"a": {"tolerance": "10 ±0.4", "fixed": True}}
    allocation = analysed(dimensions=bought).study.allocate(cpk=2)
    assert allocation.blockers[0].rstrip(".") in read(allocation)


def test_a_notebook_gets_tables_and_charts_without_scripts(outcomes):
    for outcome in (*outcomes.values(), outcomes["analysis"]["gap"]):
        markup = outcome._repr_html_()
        assert "<svg" in markup
        assert not re.search("<script|<i>shaft| id=", markup)


def test_a_mean_that_is_out_of_spec_is_not_told_to_tighten(read):
    text = read(analysed(limits=(None, 0.5)))
    assert "Its mean is 0.50 out of spec" in text and "Tighten" not in text


@pytest.mark.parametrize(
    ("kind", "fact"),
    [
        ("analysis", "Out of spec 45,500 ppm (22,750 below, 22,750 above)"),  # ±2σ
        ("sampled", "Monte Carlo, 2,000 samples, seed 0"),
        ("comparison", "Regression: gap: Cpk fell from 0.667 to 0.456"),
        ("worst case", "<i>shaft 10 ±0.09 10.09 max 9.91 min"),
        ("verification", "the sensitivity to <i>shaft has the opposite sign"),
        ("pattern", "Layout 4 holes on a ⌀50 bolt circle"),
        ("allocation", "These tolerances meet the targets"),
        ("selection", "Sorting bore and <i>shaft into"),
        ("inspection", "Good, rejected (the producer's risk)"),
    ],
)
def test_each_kind_of_result_prints_its_page_in_80_columns(outcomes, kind, fact):
    console = Console(width=80, color_system=None)
    with console.capture() as printed:
        console.print(outcomes[kind], crop=False)
    assert fact in " ".join(printed.get().split())
    assert max(map(len, printed.get().splitlines())) <= 80


def test_figures_that_stand_in_for_a_chart_are_in_the_terminal_alone(read, outcomes):
    heading = "By the rule: matched"
    assert heading in repr(outcomes["selection"])
    assert heading not in read(outcomes["selection"])
