from pathlib import Path

import pytest

from tests.service.tables.files import read, refusal

SAMPLES = Path(__file__).with_name("samples")
TRIAL = {
    "arm": ["Placebo", "Drug", None],
    "age": [61, None, 55.5],
    "visits": [1, None, 3],
    "site": ["Zürich", None, "Málaga"],
    "smoker": ["true", "false", None],
    "seen": ["2024-01-31", "2024-02-01", "2024-02-02"],
    "sex": ["male", "female", None],
    "grade": ["3", "1", "3"],
    "os.time": [5, 6, 7],
    "os.status": [1, 0, 1],
}


@pytest.mark.parametrize("name", ["trial.rds", "trial_version_2.rds", "workspace.RData"])
def test_each_kind_of_column_that_r_saves(name):
    result = read((SAMPLES / name).read_bytes())

    assert result.values == TRIAL
    assert result.column("sex").description == "Sex at birth"
    assert result.column("sex").reading.missing_values == ["-9", "refused"]


def test_a_workspaces_other_data_frames_are_named_and_can_be_chosen():
    content = (SAMPLES / "workspace.RData").read_bytes()

    assert "For 'sites'," in read(content).warnings["sheet_chosen"]
    assert read(content, sheet="sites").values == {
        "row_names": ["north", "south"],
        "beds": [120, 45],
    }


def test_a_file_without_a_data_frame_says_so():
    error = refusal((SAMPLES / "no_table.rds").read_bytes(), "unsupported_format")

    assert "without a data frame" in str(error)


@pytest.mark.parametrize(
    "name",
    ["among_objects.RData", "among_objects_as_text.RData", "among_many.RData", "s4_frame.rds"],
)
def test_a_table_is_found_among_any_objects(name):
    assert read((SAMPLES / name).read_bytes()).values == {
        "arm": ["Placebo", "Drug", "Drug"],
        "order": [3, 2, 1],
        "code": [1.5, None, 2],
    }


def test_times_are_those_that_r_prints():
    result = read((SAMPLES / "times.rds").read_bytes())

    midnights = ["2024-01-31 00:00:00", "2024-07-01 00:00:00", None]
    assert result.values["berlin"] == result.values["whole"] == midnights
    assert result.values["evening"] == ["2024-01-31 23:30:00", "2024-07-01 23:30:00", None]
    assert result.values["noon"] == ["1969-12-31", "1950-06-01", None]
    assert (result.values["stay"], result.column("stay").reading.unit) == ([36, 6, None], "hours")


def test_times_without_a_zone_are_named_until_one_is_given():
    content = (SAMPLES / "times.rds").read_bytes()

    guessed, told = read(content), read(content, time_zone="Europe/Berlin")

    assert [(each.code, each.column) for each in guessed.profile.warnings] == [
        ("time_zone_assumed", "local")
    ]
    assert (told.values["local"], told.warnings) == (guessed.values["berlin"], {})
