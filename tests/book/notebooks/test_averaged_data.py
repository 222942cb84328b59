"""The statistics of the exchange rates, again with plain loops and the package's own reader."""

import datetime
import math
from itertools import groupby
from statistics import fmean

import numpy as np
import pytest
from currency_converter import CurrencyConverter, RateNotFoundError

from she.notebook.catalogue import find
from tests.book.notebooks.in_process import execute

FIRST, LAST = datetime.date(1999, 1, 1), datetime.date(2024, 12, 31)


def log_rates(converter, currency):
    rates = {}
    for day in map(datetime.date.fromordinal, range(FIRST.toordinal(), LAST.toordinal() + 1)):
        try:
            rates[day] = math.log(converter.convert(1, "EUR", currency, day))
        except RateNotFoundError:
            continue
    return rates


def test_the_weekly_statistics():
    converter = CurrencyConverter()
    series = [log_rates(converter, currency) for currency in converter.currencies - {"EUR"}]
    days, factors, correlations = max(map(len, series)), [], []
    for rates in (rates for rates in series if len(rates) == days):
        weeks = groupby(rates, lambda day: day.isocalendar()[:2])
        weeks = [[rates[day] for day in week] for _, week in weeks]
        means, ends = np.diff([[fmean(week), week[-1]] for week in weeks], axis=0).T
        factors.append(means @ means / (ends @ ends))
        correlations.append(means[1:] @ means[:-1] / (means @ means))

    notebook = find("averaged_data")
    records = execute(notebook, notebook.quick).records
    assert records.values["currencies"]["value"] == len(factors) == 17
    assert records.values["days"]["value"] == days
    assert records.claims["weekly_factor"]["measured"] == pytest.approx(fmean(factors))
    assert records.claims["weekly_correlation"]["measured"] == pytest.approx(fmean(correlations))
