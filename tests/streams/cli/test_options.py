import pytest
from click.testing import CliRunner

from actistream.cli.main import main


def test_a_database_in_the_environment_does_not_silently_beat_a_named_folder(tmp_path):
    variables = {"ACTISTREAM_DATABASE": f"sqlite:///{tmp_path}/other.db"}
    result = CliRunner().invoke(main, ["erase", "p1", "--yes", "--data-dir", str(tmp_path)], env=variables)
    assert (result.exit_code, "name two stores" in result.stderr) == (1, True)
    assert not (tmp_path / "other.db").exists()


@pytest.mark.parametrize("command", [["keys", "revoke", "0000"], ["cohort"]])
def test_a_command_that_needs_a_store_makes_none_in_a_wrong_folder(tmp_path, command):
    result = CliRunner().invoke(main, [*command, "--data-dir", str(tmp_path)])
    assert "there is no store in" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_new_volume_has_no_keys_and_a_missing_folder_no_store(tmp_path):
    def list_keys(folder):
        return CliRunner().invoke(main, ["keys", "list", "--json", "--data-dir", str(folder)])

    assert list_keys(tmp_path).stdout == "[]\n"
    assert "there is no store in" in list_keys(tmp_path / "missing").stderr
