import json
import secrets
import sqlite3
import time
from contextlib import closing

import psycopg
import pytest
from click.testing import CliRunner
from sqlalchemy import make_url

from actistream.broker.checks import check_broker
from actistream.cli.doctor import command as doctor
from actistream.cli.main import main
from actistream.cli.variables import check_variables
from actistream.store.checks import check_store
from actistream.store.database import Database
from actistream.store.versions import current_revision, migrate


def troubles(*arguments, status=0, **environment):
    """What is not ok, as text by its check."""
    result = CliRunner().invoke(
        doctor, ["--json", *map(str, arguments)], env=environment, catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    findings = [finding for finding in json.loads(result.stdout) if finding["level"] != "ok"]
    assert all(finding["remedy"] for finding in findings)
    return {finding["check"]: f"{finding['fact']} {finding['remedy']}" for finding in findings}


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def test_a_sound_store_has_no_finding(store):
    assert troubles(*store.options) == {}


def test_the_doctor_makes_no_store_and_upgrades_none(tmp_path, postgres_url):
    assert "no store in" in troubles("--data-dir", tmp_path / "typo", status=1)["database"]
    assert not (tmp_path / "typo").exists()

    assert "none of actistream's tables" in troubles("--database", postgres_url)["schema"]
    with closing(Database(postgres_url, upgrade=False)) as database:
        with database.write() as connection:
            migrate(connection, "0002")
        assert "will upgrade it" in troubles("--database", postgres_url)["schema"]
        with database.read() as connection:
            assert current_revision(connection) == "0002"


@pytest.mark.parametrize(
    ("setting", "check", "advice", "status"),
    [
        ("synchronous_commit = off", "durability", "synchronous_commit = on", 0),
        ("default_transaction_read_only = on", "rights", "primary", 1),
    ],
)
def test_a_postgresql_setting_that_breaks_a_promise_is_named(postgres_url, setting, check, advice, status):
    Database(postgres_url).close()
    execute(postgres_url, f'ALTER DATABASE "{make_url(postgres_url).database}" SET {setting}')
    assert advice in troubles("--database", postgres_url, status=status)[check]


def test_a_role_that_lacks_a_right_is_told_on_which_table(postgres_url):
    Database(postgres_url).close()
    role, password = f"limited_{secrets.token_hex(4)}", secrets.token_hex(8)
    execute(
        postgres_url,
        f"CREATE ROLE {role} LOGIN PASSWORD '{password}'",
        f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}",
        f"REVOKE DELETE ON outbox FROM {role}",
    )
    url = make_url(postgres_url).set(username=role, password=password).render_as_string(hide_password=False)
    try:
        assert "change outbox." in troubles("--database", url, status=1)["rights"]
    finally:
        execute(postgres_url, f"DROP OWNED BY {role}", f"DROP ROLE {role}")


def test_a_clock_that_differs_from_the_databases_is_measured(postgres_url):
    with closing(Database(postgres_url)) as database:
        [finding] = [found for found in check_store(database, time.time() - 90) if found.level != "ok"]
    assert "90 s behind" in finding.fact


def test_a_store_on_a_network_file_system_is_warned_of(embedded, tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"/dev/sda / ext4 rw 0 0\nfiler:/export {tmp_path} nfs4 rw 0 0\n")
    monkeypatch.setattr("actistream.store.checks._MOUNTS", mounts)
    assert "local disk" in troubles(*embedded.options)["disk"]


def test_an_old_sqlite_is_refused_with_the_version_needed(embedded, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 33, 0))
    assert "needs 3.35" in troubles(*embedded.options, status=1)["database"]
    assert "needs 3.35" in embedded.run("keys", "list", status=1).stderr


def test_a_bad_value_is_an_error_that_names_its_variable(embedded):
    found = troubles(*embedded.options, status=1, ACTISTREAM_MAX_SAMPLES="0")
    assert "ACTISTREAM_MAX_SAMPLES is not valid: its value must be at least 1" in found["settings"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("ACTISTREAM_DATADIR", "ACTISTREAM_DATA_DIR"),
        ("ACTISTREAM_MAX_SAMPLE", "ACTISTREAM_MAX_SAMPLES"),
        ("ACTISTEAM_DATABASE", "ACTISTREAM_DATABASE"),
        ("actistream_kafka", "ACTISTREAM_KAFKA"),
    ],
)
def test_a_misspelt_variable_is_named_with_what_was_meant_and_without_its_value(name, meant):
    [finding] = check_variables({name: "hunter2"})
    assert (finding.level, finding.remedy) == ("warning", f"Did you mean {meant}?")
    assert name in finding.fact
    assert "hunter2" not in str(finding)


def test_settings_options_and_what_kubernetes_adds_are_not_warned_of():
    names = ("TIMEZONE", "KAFKA_PASSWORD", "KEEP_AUDIT_DAYS", "URL", "MAX_UPLOAD_MB", "GATEWAY_SERVICE_HOST")
    environment = {f"ACTISTREAM_{name}": "1" for name in (*names, "GATEWAY_PORT_8000_TCP_ADDR")}
    environment |= {"ACTISTREAM_GATEWAY_PORT": "tcp://host:8000", "PATH": "/bin", "ACTIONS_CACHE_URL": "x"}
    assert [finding.level for finding in check_variables(environment)] == ["ok"]


def test_making_a_store_is_said_once_with_its_place(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        assert CliRunner().invoke(main, ["keys", "create", "--scope", "read"]).exit_code == 0
    [said] = [line for line in caplog.messages if "a new one was made" in line]
    assert str(tmp_path / "actistream-data") in said


def test_kafka_is_examined_too(postgres_url, kafka_settings):
    Database(postgres_url).close()
    arguments = ["--json", "--database", postgres_url, "--kafka", kafka_settings.kafka]
    result = CliRunner().invoke(
        doctor, arguments, env={"ACTISTREAM_TOPIC_PREFIX": kafka_settings.topic_prefix}
    )
    checks = {finding["check"] for finding in json.loads(result.stdout)}
    assert result.exit_code == 0
    assert checks > {finding.check for finding in check_broker(kafka_settings)} != set()
