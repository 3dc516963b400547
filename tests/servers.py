"""Private PostgreSQL and MariaDB servers on loopback, from the installed programs."""

import contextlib
import getpass
import glob
import importlib.util
import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest
import sqlalchemy as sa

IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def require(found, what):
    """Skip a test whose tools are missing, except in CI, which must run them all."""
    if not found:
        (pytest.fail if os.environ.get("OPTUNA_ISING_ALL_TESTS") else pytest.skip)(f"needs {what}")
    return found


def require_module(name):
    require(importlib.util.find_spec(name), name)
    return importlib.import_module(name)


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *sorted(glob.glob("/usr/lib/postgresql/*/bin"))]
    return require(shutil.which(name, path=os.pathsep.join(folders)), name)


class Server:
    """A context manager. `stop` and `start` stand for an outage."""

    def __init__(self, kind):
        self.kind, self._process, self._count = kind, None, itertools.count()
        require_module("psycopg" if kind == "postgresql" else "pymysql")
        self._daemon = program("postgres" if kind == "postgresql" else "mariadbd")
        self._user = "nobody" if IS_ROOT else None  # neither server runs as root
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._port = listener.getsockname()[1]

    def __enter__(self):
        self._folder = tempfile.mkdtemp()
        if IS_ROOT:
            shutil.chown(self._folder, self._user)
        data = f"{self._folder}/data"
        if self.kind == "postgresql":
            create = [program("initdb"), "-A", "trust", "-U", "root", "-E", "UTF8", "-N", data]
            self._command = ["-D", data, "-h", "127.0.0.1", "-p", str(self._port), "-k", ""]
            self._base = f"postgresql+psycopg://root@127.0.0.1:{self._port}/"
        else:
            shared = ["--no-defaults", f"--datadir={data}", f"--tmpdir={self._folder}"]
            create = [program("mariadb-install-db"), *shared]
            create += ["--auth-root-authentication-method=normal", "--skip-name-resolve"]
            create += [] if IS_ROOT else [f"--user={getpass.getuser()}"]
            self._command = [*shared, f"--port={self._port}", f"--socket={self._folder}/socket"]
            self._command += ["--bind-address=127.0.0.1", "--character-set-server=utf8mb4"]
            self._base = f"mysql+pymysql://root@127.0.0.1:{self._port}/"
        subprocess.run(create, user=self._user, cwd=self._folder, check=True, capture_output=True)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        self._process = subprocess.Popen(
            [self._daemon, *self._command],
            user=self._user,
            cwd=self._folder,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and self._process.poll() is None:
            with contextlib.suppress(sa.exc.OperationalError):
                return self.execute("SELECT 1")
            time.sleep(0.05)
        raise RuntimeError(f"{self.kind} did not start")

    def stop(self):
        self._process.send_signal(signal.SIGINT if self.kind == "postgresql" else signal.SIGTERM)
        self._process.wait()

    def execute(self, statement):
        url = self._base + ("postgres" if self.kind == "postgresql" else "")
        engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
        with engine.connect() as connection:
            connection.exec_driver_sql(statement)

    def new_database(self):
        name = f"test{next(self._count)}"
        self.execute(f"CREATE DATABASE {name}")
        return self._base + name
