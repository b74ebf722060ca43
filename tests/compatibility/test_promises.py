from tests.compatibility.surface import FORMAT_RECORD, RECORD, recorded, stored_format, surface


def test_nothing_public_is_removed_and_everything_public_is_recorded():
    now = surface()
    assert recorded(RECORD) - now == set(), "programs written against a release rely on these"
    assert now - recorded(RECORD) == set(), "run `python -m tests.compatibility.surface`"


def test_stored_tables_keep_their_columns_within_a_format():
    assert recorded(FORMAT_RECORD) - stored_format() == set(), (
        "this needs a new FORMAT_VERSION and a migration"
    )
    assert stored_format() - recorded(FORMAT_RECORD) == set(), "run `python -m tests.compatibility.surface`"
