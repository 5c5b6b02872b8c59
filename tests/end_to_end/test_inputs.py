"""A signal from the plant, as the real daemon shows, stores and audits it."""

from tests.support import cli, wait_for

GRADE = '[inputs.grade]\ntype = "file"\npath = "grade.txt"\n'


def test_an_input_starts_changes_is_lost_returns_reloads_and_stops_with_the_daemon(site):
    def shown():
        return site.api("status")["inputs"].get("grade", {})

    grade = site.folder / "grade.txt"
    site.configure(GRADE)
    checked = cli("check", site.config)
    assert f"Input grade: {grade}" in checked.stdout
    assert "is not a file" in checked.stderr

    grade.write_text("3\n")
    site.start()
    wait_for(lambda: shown()["value"] == "3", "the first value")
    assert site.metric("input_up", input="grade") == 1
    assert "Input grade: 3 since 20" in cli("status", site.config).stdout

    site.configure(GRADE.replace("grade.txt", "slip.txt"))
    assert "slip.txt is not a file" in wait_for(lambda: site.api("status")["config"]["error"], "the refusal")
    site.configure(GRADE)

    grade.unlink()
    wait_for(lambda: site.metric("input_up", input="grade") == 0, "the loss")
    assert shown()["value"] is None
    assert "Input grade: no value: can't read" in cli("status", site.config).stdout
    for value in ("3.0", "5"):
        site.replace(grade, value)
        wait_for(lambda value=value: shown()["value"] == value, f"the value {value}")
    wait_for(lambda: site.audit()[-1]["event"] == "input_changed", "the change to be stored")
    site.kill()
    assert "Input grade: no value: assayd was not reading it" in cli("status", site.config).stdout

    site.start()
    wait_for(lambda: shown()["value"] == "5", "the value after the restart")
    site.configure()
    wait_for(lambda: not shown(), "the input to go")
    assert site.stop() == 0
    events = [
        (each["event"], each["detail"].get("value")) for each in site.audit() if "input" in each["detail"]
    ]
    assert events == [
        ("input_changed", "3"),
        ("input_lost", None),
        ("input_returned", "3.0"),
        ("input_changed", "5"),
        ("input_returned", "5"),
    ]


def test_mistakes_in_an_input_are_named(site):
    for table, message in [
        ('path = "a"', 'inputs.grade: the key "type" is required; add type = "file" or type = "mqtt"'),
        ('type = "http"', "inputs.grade.type: must be one of 'file', 'mqtt'"),
        ('type = "file"\npth = "a"', "inputs.grade.pth: unknown key; did you mean 'path'?"),
        ('type = "modbus"\nserver = "plc"\naddress = 1', "inputs.grade.server: 'plc' is not an address"),
        ('type = "mqtt"\ntopic = "a"\nusername = "u"\npassword_file = "p"', "inputs.grade: can't read"),
    ]:
        site.configure(f"[inputs.grade]\n{table}\n")
        assert message in cli("check", site.config, exit_code=1).stderr
