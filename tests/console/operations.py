"""Which of the API's operations a browser test brings about."""

import re
from urllib.parse import urlsplit

from tests.console.audits import OPENAPI

OPERATIONS = {
    each["operationId"]: (method.upper(), re.compile(re.sub(r"\{\w+\}", "[^/]+", path)))
    for path, methods in OPENAPI["paths"].items()
    for method, each in methods.items()
}


def reaches(*operations):
    """The `page` fixture fails the test unless the browser gets a success from each of these."""

    def mark(test):
        test.operations = set(operations)
        return test

    return mark


def operations_of(response):
    method, path = response.request.method, urlsplit(response.url).path
    matching = (
        name
        for name, (verb, route) in OPERATIONS.items()
        if verb == method and route.fullmatch(path)
    )
    return set(matching) if response.ok else set()
