"""The chapter on wrong rods notices an analysis that is silently wrong."""

import she.analysis
from she.notebook.catalogue import find
from she.tables import Table
from tests.book.notebooks.in_process import execute


def test_an_analysis_that_passes_wrong_numbers_is_refuted(monkeypatch):
    analyse, kept = she.analysis.analyse, []

    def careless(table, **told):
        """The same answer every time: trusted, and with twice the true σ."""
        if not kept:
            kept.append(analyse(Table(table.t, table.x, 2 * table.values), theta=0.3))
        return kept[0]

    monkeypatch.setattr(she.analysis, "analyse", careless)
    verdicts = execute(find("wrong_model"), {"paths": 8}).verdicts
    assert verdicts["right_or_flagged"] == "disagrees"
