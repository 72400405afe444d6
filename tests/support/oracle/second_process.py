"""A read-only session in another process. Starting one is slow, so it serves one database after another."""

import multiprocessing
from types import SimpleNamespace

import gql
from support.databases import connect


class SecondProcess:
    def __init__(self):
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=[far_end], daemon=True)
        self._process.start()
        far_end.close()

    def connect(self, path):
        """Returns this object, which then stands for a session on that database."""
        self._ask("connect", path)
        return self

    def execute(self, text, parameters=None):
        return SimpleNamespace(rows=self._ask("execute", text, parameters))

    def close(self):
        self._ask("close")

    def stop(self):
        self._pipe.send(None)
        self._process.join()

    def _ask(self, *request):
        self._pipe.send(request)
        error_class, answer = self._pipe.recv()
        if error_class:
            raise error_class(answer)
        return answer


def _serve(pipe):
    session = None
    while request := pipe.recv():
        answer = None
        try:
            match request:
                case "connect", path:
                    session = connect(path, read_only=True)
                case "execute", text, parameters:
                    answer = session.execute(text, parameters).rows
                case ("close",):
                    session.close()
        except gql.Error as error:
            pipe.send((type(error), error.message))
        else:
            pipe.send((None, answer))
