import contextlib
import functools
import gc

import pytest

from tests.servers import Server


@pytest.fixture(scope="session")
def server_of():
    with contextlib.ExitStack() as stack:
        yield functools.cache(lambda kind: stack.enter_context(Server(kind)))


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def url(request, tmp_path, server_of):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/study.db"
    gc.collect(1)  # closes earlier tests' connections, of which a server allows only so many
    return server_of(request.param).new_database()


@pytest.fixture(params=["postgresql", "mariadb"])
def server(request, server_of):
    return server_of(request.param)
