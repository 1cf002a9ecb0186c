import pytest

from benchmarks.validation import MissingDataError, Row, page, sections


@pytest.mark.parametrize("module", sections(), ids=lambda module: module.__name__.rpartition(".")[2])
@pytest.mark.slow
def test_every_row_holds(module):
    try:
        rows = list(module.rows())
    except MissingDataError as error:
        pytest.skip(str(error))
    assert rows
    assert [row for row in rows if not row.holds] == []
    assert all(row.quantity in page.section(module, rows) for row in rows)


def test_a_row_is_held_to_the_digits_of_its_best_reference():
    assert Row("half rise", 1.3698, printed="1.38", computed="1.370").holds
    assert not Row("half rise", 1.3698, printed="1.38").holds
    assert not Row("half rise", 1.3706, computed="1.370").holds
    assert Row("contrast", -6.5, computed="−6.4", share=0.02).holds
    assert not Row("contrast", float("nan"), computed="6.4", tolerance=1).holds


def test_the_page_marks_a_row_that_fails():
    assert "**fails**" in page.section(sections()[0], [Row("half rise", 1.3698, printed="1.38")])
