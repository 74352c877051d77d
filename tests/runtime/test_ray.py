"""Lost workers, and the manners of a Ray that we start. Each Ray but the shared one has its own process."""

import http.server
import itertools
import json
import os
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import BOX, assert_same, has_ended, run_python, slow_agents, two_spheres, wait_until

import distmoo as dm
from distmoo.methods.cells import grids
from distmoo.methods.cells.shard import DescentShard
from distmoo.runtime.sharding.resident import ResidentShards
from distmoo.runtime.sharding.shard_jobs import deliver_rows


def test_a_shard_is_redone_when_its_actor_dies_while_evaluating(tmp_path):
    def objective(X):
        if X[:, 0].max() > 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return np.column_stack(two_spheres(X.T))

    problem = dm.Problem(objective, BOX, vectorized=True)
    result = dm.minimize(problem, dm.CellMapping(300), epsilon=0.2, workers=2)
    assert result.n_repeated > 0
    assert_same(result, dm.minimize(problem, dm.CellMapping(300), epsilon=0.2))


@pytest.mark.parametrize("noisy", [False, True])
def test_shards_and_their_messages_are_rebuilt_when_their_actor_dies(monkeypatch, noisy):
    import ray

    results = ResidentShards._results
    fatal_steps = {DescentShard.map, DescentShard.follow, DescentShard.arrivals, deliver_rows}

    def kill_before_steps(held, shards, step, **options):
        if step and (function := held._history[step - 1].function) in fatal_steps:
            fatal_steps.remove(function)
            ray.kill(held._pool._actors[held._homes[0]])
        return results(held, shards, step, **options)

    job = dm.problems.get("rudolph"), dm.CellMapping(120)
    job[0].noisy = noisy
    expected = dm.minimize(*job, epsilon=0.2)
    monkeypatch.setattr(ResidentShards, "_results", kill_before_steps)
    monkeypatch.setattr(grids, "cut", lambda *_: 16)
    result = dm.minimize(*job, epsilon=0.2, cluster="local", workers=2)
    assert (result.n_repeated == 0) == noisy and not fatal_steps
    assert_same(result, expected)


def test_small_shards_go_to_their_worker_together_and_are_rebuilt_one_by_one(monkeypatch):
    from distmoo.runtime.workers.ray.pool import RayPool

    trips = []  # the shards of each that follows the map
    submit = RayPool.submit

    def lose_the_first_trip(pool, worker, shards, *job):
        _, _, _, calls = job[-1][0]
        if calls and calls[-1].step is DescentShard.follow:
            if not trips:
                pool._actors[worker].__ray_call__.remote(lambda _: os._exit(1))
            trips.append(shards)
        submit(pool, worker, shards, *job)

    job = dm.problems.get("rudolph"), dm.CellMapping(120)
    expected = dm.minimize(*job, epsilon=0.2)
    monkeypatch.setattr(RayPool, "submit", lose_the_first_trip)
    monkeypatch.setattr(grids, "cut", lambda *_: 4)
    assert_same(dm.minimize(*job, epsilon=0.2, cluster="local", workers=1), expected)
    assert trips[:5] == [[0, 1, 2, 3], [0], [1], [2], [3]]


def test_borders_do_not_pass_through_the_coordinator(monkeypatch):
    from distmoo.runtime.workers.ray import pool

    sent = []
    pack = pool.pack
    monkeypatch.setattr(pool, "pack", lambda job: sent.append(pack(job)) or sent[-1])
    monkeypatch.setattr(grids, "cut", lambda *_: 8)
    wide = dm.Problem(
        lambda X: np.tile(X[:, :2], 20), [(0, 1)] * 3, outputs=[f"y{i}" for i in range(38)], vectorized=True
    )
    dm.minimize(wide, dm.CellMapping(40), cluster="local", workers=2)
    borders = 3 * 4 * 40**2 * 40 * 8  # bytes: four layers of cells at each of three cuts
    assert any(references for _, references in sent)
    assert sum(len(content) for content, _ in sent) < borders / 10


@pytest.mark.exhaustive  # test_hosts.py loses hosts too
def test_a_cluster_of_three_nodes_survives_losing_one(tmp_path):
    run_python(Path(__file__).with_name("three_nodes.py"), tmp_path)


@pytest.mark.exhaustive  # Ray takes 30 s to give up; test_dependencies.py has a stand-in
def test_a_private_ray_whose_agent_is_slow_starts_at_the_second_try(tmp_path):
    code = """
        import logging, sys, psutil, distmoo as dm
        logging.getLogger("distmoo").addHandler(logging.StreamHandler(sys.stdout))
        assert dm.minimize(dm.Problem(lambda x: x[0], [(0, 1)], 1), dm.CellMapping(4), workers=2).n_evaluations == 4
        alive = [child for child in psutil.Process().children() if child.status() != "zombie"]
        assert sum(child.name() == "gcs_server" for child in alive) == 1
    """
    assert "agent needed more than" in run_python(code, env={"PYTHONPATH": slow_agents(tmp_path / "site")})


class Proxy(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_error(404)

    do_POST = do_PUT = do_CONNECT = do_GET


def test_a_private_ray_is_silent_unreachable_and_leaves_nothing(tmp_path):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy)
    server.asked = []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    proxy = f"http://127.0.0.1:{server.server_port}"
    env = dict.fromkeys(("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"), proxy)
    env |= dict.fromkeys(("no_proxy", "NO_PROXY"), "localhost,127.0.0.1")
    env |= {"HOME": str(tmp_path), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_USAGE_STATS_ENABLED": "1"}
    code = """
        import json, os, time, psutil, distmoo as dm
        home = os.environ["HOME"]
        problem = dm.Problem(lambda x: float(os.environ["HOME"] == home), [(0, 1)], 1)
        result = dm.minimize(problem, dm.CellMapping(4), workers=2)
        time.sleep(3)
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        ports = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
        print(json.dumps([result.F.min(), list(ports), [p.pid for p in family]]))
    """
    real_home, addresses, pids = json.loads(run_python(code, env=env))
    server.shutdown()
    assert real_home == 1 and server.asked == [] and list(tmp_path.iterdir()) == []
    assert addresses and set(addresses) <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    wait_until(lambda: all(map(has_ended, pids)), 15)


def test_a_private_ray_shows_what_is_printed_and_keeps_others_out_even_where_tokens_are_switched_off():
    code = """
        import os, pathlib, ray, distmoo as dm
        from ray._raylet import AuthenticationMode, get_authentication_mode
        from distmoo.runtime.workers.ray import connection
        from support import is_private

        settings = lambda: {name: text for name, text in os.environ.items() if "AUTH" in name or name == "HOME"}
        before = settings()
        objective = lambda x: print("seen", flush=True) or float(settings()["RAY_AUTH_MODE"] == "disabled")
        problem = dm.Problem(objective, [(0, 1)], 1)
        assert dm.minimize(problem, dm.CellMapping(4), workers=2).F.min() == 1 and settings() == before

        session = pathlib.Path(ray._private.worker._global_node.get_session_dir_path())
        assert is_private(session) and is_private(connection._link.home / "ray_bootstrap_config.yaml")

        import grpc
        address = ray.get_runtime_context().gcs_address
        with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            try:
                channel.unary_unary("/ray.rpc.NodeInfoGcsService/GetClusterId")(b"", timeout=60)
            except grpc.RpcError as error:
                print(error.code().name)
        connection.disconnect()
        assert get_authentication_mode() == AuthenticationMode.DISABLED and settings() == before
    """
    printed = run_python(code, env={"RAY_AUTH_MODE": "disabled"}).split()
    assert "UNAUTHENTICATED" in printed and "seen" in printed


def test_a_cluster_reserves_gpus_sees_the_demand_and_waits_for_a_slow_worker(tmp_path):
    from test_resources import HOLDING

    run_python(Path(__file__).with_name("own_cluster.py"), tmp_path, HOLDING)


def test_the_wait_for_the_first_worker_is_long_announced_and_can_be_set(monkeypatch, caplog):
    from distmoo.model.outcome import Stop
    from distmoo.runtime.workers.ray import demand

    clock = itertools.count(step=5)
    monkeypatch.setattr(demand, "time", SimpleNamespace(monotonic=lambda: next(clock)))

    def seconds_waited(had_workers):
        patience = demand.Patience(on_cluster=True)
        began = next(clock)
        patience.check(had_workers)
        with pytest.raises(Stop, match="DISTMOO_WORKER_SECONDS"):
            while True:
                patience.check(False)
        return pytest.approx(next(clock) - began, abs=25)

    assert seconds_waited(False) == 1800 and caplog.text.count("Waiting up to 1800 s") == 1
    assert seconds_waited(True) == 60
    monkeypatch.setenv("DISTMOO_WORKER_SECONDS", "600")
    assert seconds_waited(False) == 600 and seconds_waited(True) == 600
