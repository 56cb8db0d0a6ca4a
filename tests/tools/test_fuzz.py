import pytest

from yure_tools.bench.earthquakes.fuzz import agency_files, crashes
from yure_tools.bench.earthquakes.sample_files import sample_files


@pytest.mark.parametrize("name", sample_files())
def test_a_damaged_file_gives_a_result_or_a_clear_error(name, tmp_path):
    text, read = sample_files()[name]
    (tmp_path / name).write_text(text)
    assert read(tmp_path / name) is not None
    assert list(crashes(name, text, read, range(50))) == []


def test_so_does_each_agencys(data):
    for name, (text, read) in agency_files(data).items():
        assert list(crashes(name, text, read, range(15))) == []


def test_the_fuzz_notices_a_parser_that_is_careless():
    assert any(crashes("a", "1\n2\n", lambda path: int(path.read_text().split()[1]), range(20)))
