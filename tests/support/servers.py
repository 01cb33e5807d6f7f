"""Real routing servers with their default limits, and a relay that misbehaves; all on 127.0.0.1."""

import json
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import urllib3

from gpu_sa import InputError
from gpu_sa.geo.streets.programs import find_programs

HOST = "127.0.0.1"


def osrm_programs():
    try:
        return find_programs()
    except InputError:
        pytest.skip("OSRM's programs are not installed")


def free_port():
    with socket.create_server((HOST, 0)) as free:
        return free.getsockname()[1]


def run(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout


@contextmanager
def listening(port, *command):
    """The process, with its `url`."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), **quiet) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection((HOST, port)):
                    break
                time.sleep(0.02)
            process.url = f"http://{HOST}:{port}"
            yield process
        finally:
            process.kill()


def prepare_osrm(extract, folder):
    programs, copy = osrm_programs(), shutil.copy(extract, folder / "map.osm.pbf")
    run(programs.folder / "osrm-extract", "-p", programs.profile, copy)
    run(programs.folder / "osrm-contract", folder / "map.osrm")
    return folder / "map.osrm"


def osrm(base, *options, port=None):
    port, program = port or free_port(), osrm_programs().folder / "osrm-routed"
    return listening(port, program, base, "--ip", HOST, "--port", port, *options)


def valhalla(extract, folder):
    if not (program := shutil.which("valhalla_service")):
        pytest.skip("valhalla_service is not on the PATH")
    programs, port = Path(program).parent, free_port()
    maker = [sys.executable, programs.parent / "valhalla_build_config.py"]
    maker = [found] if (found := shutil.which("valhalla_build_config", path=programs)) else maker
    text = run(*maker, "--mjolnir-tile-dir", folder / "tiles").decode()
    settings = json.loads(text.replace("ipc:///tmp/", f"ipc://{folder}/"))
    settings["httpd"]["service"]["listen"] = f"tcp://{HOST}:{port}"
    (folder / "valhalla.json").write_text(json.dumps(settings))
    run(programs / "valhalla_build_tiles", "-c", folder / "valhalla.json", extract)
    return listening(port, program, folder / "valhalla.json", 1)


@contextmanager
def relay(url):
    """Passes requests on, and lists them in `asked`. `meddle(handler)` may answer in its place."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.asked.append(self.path)
            with suppress(OSError, urllib3.exceptions.HTTPError):
                if not server.meddle(self):
                    reply = urllib3.request(self.command, url + self.path, body=body, retries=False)
                    self.answer(reply.data, reply.status)

        do_POST = do_GET  # noqa: N815

        def answer(self, content, status=200, **headers):
            self.send_response(status)
            for name, value in ({"Content-Length": len(content)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)
            return True

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        server.asked, server.meddle = [], lambda _: False
        server.url, server.closing = f"http://{HOST}:{server.server_port}", threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
