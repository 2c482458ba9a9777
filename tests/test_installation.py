"""The wheel, and an install from git, each work outside the checkout with only the declared dependencies."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from local.server import free_port

from support.services import Embedded, environment

CHECKOUT = Path(__file__).parents[1]


def run(*command, cwd):
    result = subprocess.run(
        command, cwd=cwd, env=environment({}), capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def copy_kernels(venv):
    """It saves a minute. Each is named for all that went into it, so only the right ones are used."""
    [packages] = venv.glob("lib/*/site-packages")
    for sources in (CHECKOUT / "models", CHECKOUT / "streams"):
        for compiled in sources.glob("acti*/**/__pycache__/*.nb[ci]"):
            copy = packages / compiled.relative_to(sources)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(compiled, copy)


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder


@pytest.fixture(params=["wheel", "git"])
def actistream(request, venv):
    if request.param == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", venv / "dist", CHECKOUT, cwd=venv)
        [source] = (venv / "dist").glob("*.whl")
    elif shutil.which("git") and (CHECKOUT / ".git").exists():
        source = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("needs git, and a clone rather than an archive")
    pip = (venv / "bin" / "python", "-m", "pip", "--quiet")
    run(*pip, "install", "--no-compile", "--constraint", CHECKOUT / "constraints.txt", source, cwd=venv)
    copy_kernels(venv)
    yield venv / "bin" / "actistream"
    run(*pip, "uninstall", "--yes", "actistream", cwd=venv)


def test_analyze_and_serve_run_outside_the_checkout(actistream, tmp_path):
    (tmp_path / "walk.csv").write_text("time,steps\n2026-03-02T09:00:00Z,100\n2026-03-02T09:01:00Z,110\n")
    output = run(actistream, "analyze", "walk.csv", "--json", "--html", "walk.html", cwd=tmp_path)
    assert json.loads(output)["days"][0]["steps"] == 210
    assert "210" in (tmp_path / "walk.html").read_text()

    with Embedded(tmp_path) as embedded:
        port = free_port()
        server = embedded.launch(
            "serve", "--port", str(port), port=port, program=[actistream]
        ).wait_until_ready()
        run(
            actistream,
            "replay",
            "walk.csv",
            "--subject",
            "p1",
            "--url",
            server.url,
            "--key",
            embedded.key,
            cwd=tmp_path,
        )
        headers = {"Authorization": f"Bearer {embedded.key}"}
        with httpx.Client(base_url=server.url, headers=headers, trust_env=False, timeout=60) as client:
            assert client.get("/v1/subjects/p1/days").json()["items"][0]["steps"] == 210
            assert "actistream" in client.get("/sign-in").text
