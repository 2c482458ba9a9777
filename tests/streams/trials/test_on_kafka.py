import signal

from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.runners.batch import analyze
from support.outcomes import AS_LIVE
from support.services import fresh_cluster, wait_for
from support.trials import KEY, desk_days, log_of, trial


def test_a_killed_worker_and_a_second_delivery_repeat_every_draw(tmp_path, kafka, postgres_server_url):
    records = desk_days(4)
    replayed = analyze(records, Profile(), BehaviourSettings(trial=trial("adaptive"), **AS_LIVE))
    expected = log_of(replayed.database)
    assert len(expected) > 40
    settings = AS_LIVE | {"nudge_policy": "adaptive", "trial_key": KEY}
    with fresh_cluster(tmp_path, kafka, postgres_server_url, **settings) as cluster:
        worker = cluster.start_worker().wait_until_ready()
        cluster.send(records[:18])
        wait_for(lambda: log_of(cluster.database), "the first points", cluster.output)
        cluster.send(records[18:30])
        worker.stop(signal.SIGKILL)
        cluster.send(records)
        worker.start()
        wait_for(lambda: log_of(cluster.database) == expected, "the replay's log", cluster.output)
