"""Configs as people write them, through ``assayd check``."""

import pytest

from tests.end_to_end.harness import CHECK_STANDARD, Site, calibration
from tests.support import cli

RECALIBRATE = '[channels.dryer.recalibrate]\nid = "a"\n'


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"http": "listn = 1"}, "line 3: http.listn: unknown key; did you mean 'listen'?"),
        (
            {"source": 'patern = "*"'},
            "line 10: channels.dryer.source.patern: unknown key; did you mean 'pattern'?",
        ),
        ({"channel": "stale_after = 10"}, "channels.dryer.stale_after: 10 is not a duration"),
        ({"channel": "limits.protien.low = 1"}, "no such property; did you mean 'protein'?"),
        ({"channel": "limits.protein = { low = 9, high = 8 }"}, "swap them"),
        ({"channel": 'limits.protein.low = "7"'}, "without quotes"),
        ({"channel": "limits.protein.low = nan"}, "finite"),
        ({"channel": "limits.protein.low = 7,5"}, "decimal point"),
        ({"channel": 'lab.path = "C:\\lab\\x.csv"'}, "single quotes"),
        ({"channel": "stale_after = \u201c1h\u201d"}, "typographic quotes"),
        ({"channel": 'stale_after =\xa0"1h"'}, "column 14 holds an invisible no-break space"),
        ({"channel": 'stale_after = "1\u200bh"'}, "invisible zero width space"),
        ({"tables": '[channels.dryer]\naverage = "1m"'}, "move its keys under the first"),
        ({"source": "limits.protein.low = 7"}, "directly under the channel's own heading"),
        ({"tables": '[channels.meal.lab]\npath = "lab.csv"'}, "or correct 'meal'"),
        ({"channel": "```"}, "delete this line"),
        ({"channel": 'lab.path = "C:\\new\\table.csv"'}, "single quotes"),
        ({"channel": 'instrument.time_zone = "Berlin"'}, "is not a time zone"),
        ({"http": 'token_file = "token"'}, "token: No such file"),
        ({"tables": CHECK_STANDARD.replace("tolerance", "# ")}, "could never fail"),
        ({"tables": CHECK_STANDARD.replace("flour", "dark")}, "another name"),
        ({"tables": RECALIBRATE}, "needs the key 'secondary'"),
        ({"tables": RECALIBRATE + 'method = "pdf"'}, "'pdf' is not a method"),
        ({"tables": RECALIBRATE + 'secondary = "gone.csv"'}, "there is no file"),
        (
            {"tables": RECALIBRATE + 'secondary = { mach = "S*" }'},
            "secondary.mach: unknown key; did you mean 'match'",
        ),
        ({"tables": '[retention]\nmax_size = "big"'}, "is not a size"),
        (
            {"tables": '[channels.b]\ncalibration = "meal.assay"\nsource.type = "ftp"'},
            "source.type: must be one of",
        ),
        ({"tables": '[channels.b]\ncalibration = "meal.assay"'}, "channels.b.source: this key is required"),
        (
            {"tables": '[channels.b]\ncalibration = "x"\nsource = { type = "folder", path = "." }'},
            "holds state_dir",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_and_remedy(site, edit, message):
    site.configure(**edit)
    said = cli("check", site.config, exit_code=1).stderr
    assert str(site.config) in said
    assert message in said


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows_is_read(site, encoding):
    text = site.config.read_text().replace("dryer", '"Trockner Süd"')
    site.config.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "Trockner Süd: protein" in cli("check", site.config).stdout


def test_check_names_a_missing_folder_and_changes_nothing(site):
    site.exports.rmdir()
    assert "create or mount it" in cli("check", site.config, exit_code=1).stderr
    assert not site.state.exists()


def test_a_no_break_space_in_a_pattern_is_named(tmp_path):
    (site := Site(tmp_path)).configure(source='pattern = "lot\xa0*"  # a\xa0comment')
    assert cli("check", site.config).stderr.count("no-break space") == 1


def test_the_first_config_is_valid_also_with_every_example_switched_on(tmp_path):
    config = tmp_path / "assayd.toml"
    cli("init", tmp_path)
    assert "already there" in cli("init", tmp_path, exit_code=1).stderr
    calibration().save(tmp_path / "line1.assay")
    cli("check", config)

    comments, _, keys = config.read_text().partition("\nstate_dir")
    config.write_text(f"{comments}\nstate_dir" + keys.replace("\n# ", "\n"))
    (tmp_path / "standards").mkdir()
    (tmp_path / "standards/new-lamp.csv").touch()
    cli("check", config)


def test_a_calibration_given_as_the_config_is_told(site):
    assert "it is not a config" in cli("check", site.config.with_name("meal.assay"), exit_code=1).stderr
