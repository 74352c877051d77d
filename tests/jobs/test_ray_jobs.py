"""What `submit --ray` sends, and how it waits, against a stand-in that can fail. test_hosts.py has a real server."""

import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import pytest
from support import command

from distmoo.runtime.workers.ray import jobs

STUDY = """budget = 9
[variables]
a = [0, 1]
[objectives]
low = "min"
[command]
run = ["echo", "{a}"]
files = ["case"]
"""


class JobServer(http.server.BaseHTTPRequestHandler):
    """Its `polls` are what becomes of each question about the job. The last one repeats."""

    def do_GET(self):
        if self.path == "/api/version":
            return self.answer({"ray_version": "2.61.0"})
        if self.path.startswith("/api/packages"):
            return self.send_error(404)
        if self.path.endswith("/logs"):
            return self.answer({"logs": "its log\n"})
        polls = self.server.polls
        match polls.pop(0) if polls[1:] else polls[0]:
            case "hangs":
                self.rfile.read(1)
            case "drops":
                pass
            case int(code):
                self.send_error(code)
            case status:
                self.answer({"type": "SUBMISSION", "entrypoint": "", "status": status, "driver_exit_code": 7})

    def do_PUT(self):
        self.server.files = zipfile.ZipFile(io.BytesIO(self.body())).namelist()
        self.answer({})

    def do_POST(self):
        self.server.job = json.loads(self.body())
        self.answer({"job_id": "job-1", "submission_id": "job-1"})

    def body(self):
        return self.rfile.read(int(self.headers["Content-Length"]))

    def answer(self, value):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(value).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # The stand-in has no token, and Ray would keep one given here for the other tests of this process.
    monkeypatch.setattr("ray.dashboard.modules.dashboard_sdk.get_auth_headers_if_auth_enabled", lambda _: {})
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), JobServer) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_job_gets_linked_and_empty_folders_and_only_the_hidden_files_of_its_command(server, capsys, caplog):
    for name in (
        "shared/points",
        "model/case/.gitignore",
        "model/.env",
        "model/old/case/.gitignore",
        "model/a/run.json",
    ):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"mesh\n# {name}")
    Path("model/study.toml").write_text(STUDY)
    Path("model/case/empty").mkdir()
    for link, target in {
        "model/case/mesh": "../../shared",
        "shared/loop": ".",
        "model/broken": "gone",
    }.items():
        Path(link).symlink_to(target)
    assert command(capsys, "submit", "model/study.toml", "--ray", server.url)[0] == 0
    sent = {"distmoo-job", "study.toml", "case/.gitignore", "case/empty/", "case/mesh/points", "old/case/"}
    assert set(server.files) == sent and "broken cannot be read" in caplog.text


def test_polls_that_fail_are_tried_again_and_then_the_job_is_named(server, monkeypatch, capsys, caplog):
    monkeypatch.setattr(jobs, "_POLL", 0.01)
    monkeypatch.setattr(jobs, "_ANSWER_SECONDS", 0.5)
    job = "submit", "convex", "--no-check", "--ray", server.url, "--wait"
    server.polls = [502, "RUNNING", "drops", "hangs", "FAILED"]
    code, output, _ = command(capsys, *job)
    assert code == 7 and output.count("its log") == 1 and "502" in caplog.text

    monkeypatch.setattr(jobs, "_PATIENCE", 0.05)
    server.polls = ["RUNNING", "drops"]
    code, _, errors = command(capsys, *job)
    assert code == 75 and f"ray job status --address {server.url} job-1" in errors


def test_the_wait_for_a_worker_goes_with_the_job_and_is_checked_first(server, monkeypatch, capsys):
    job = "submit", "convex", "--no-check", "--ray", server.url
    monkeypatch.setenv("DISTMOO_WORKER_SECONDS", "7200")
    assert command(capsys, *job)[0] == 0
    assert server.job["runtime_env"]["env_vars"] == {"DISTMOO_WORKER_SECONDS": "7200.0"}
    monkeypatch.setenv("DISTMOO_WORKER_SECONDS", "2h")
    code, _, errors = command(capsys, *job)
    assert code == 2 and "DISTMOO_WORKER_SECONDS is '2h'" in errors
