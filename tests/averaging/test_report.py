import re
from dataclasses import replace

import numpy as np
import pytest

import beatfold
from made_beats import capture_of, noisy_beats_uv


@pytest.fixture(scope="module")
def result():
    return beatfold.average(capture_of(noisy_beats_uv(50), [10] * 5))


def page_of(result, folder):
    beatfold.report(result, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_page_is_self_contained_and_gives_its_verdict(result, tmp_path):
    page = page_of(result, tmp_path)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == 4
    for words in ("50 of 50", "found no problem", "research software, not a medical device"):
        assert words in page


def test_names_stay_text(result, tmp_path):
    leads = ["<b>x</b>", r"$\nonsense{$", "胸", *result.leads[3:]]
    odd = replace(
        result,
        leads=leads,
        bad_leads={leads[0]: "flat"},
        warnings=[f"Bad leads: {leads[0]}"],
        provenance={"source": "<i>{{ 7 * 7 }}.bdf"},
    )
    page = page_of(odd, tmp_path)
    assert not re.search("<b>|<i>|found no problem", page)
    assert page.count("&lt;b&gt;x&lt;/b&gt;") == 2
    assert "&lt;i&gt;{{ 7 * 7 }}.bdf" in page


def test_a_result_without_good_leads_or_noise_is_drawn(result, tmp_path):
    empty = replace(
        result,
        signal_uv=np.full_like(result.signal_uv, np.nan),
        noise_uv=np.full_like(result.noise_uv, np.nan),
        bad_leads=dict.fromkeys(result.leads, "missing"),
    )
    page = page_of(empty, tmp_path)
    assert "0 of 9" in page
    assert "<dd>unknown</dd>" in page
