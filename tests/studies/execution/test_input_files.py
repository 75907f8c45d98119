import tracemalloc

from cosim.io.text_files import MAX_FILE_BYTES
from studies.execution.input_files import InputFile


def test_a_file_too_large_for_a_table_is_digested_in_little_memory(tmp_path):
    with (path := tmp_path / "feeders.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    tracemalloc.start()
    try:
        InputFile.at(path).check_unchanged()
        assert tracemalloc.get_traced_memory()[1] < MAX_FILE_BYTES / 100
    finally:
        tracemalloc.stop()
