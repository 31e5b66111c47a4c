"""The examples of docs/http.md that need a server."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "http.md").read_text(encoding="utf-8")
ADDRESS = "http://127.0.0.1:8000"


def test_the_python_examples(server):
    blocks = re.findall(r"<!-- not run -->\n```python\n(.*?)```", PAGE, re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block.replace(ADDRESS, server), {})


def test_the_curl_examples(http):
    examples = re.findall(r"^\$ curl (.*)\n(.*)", PAGE, re.MULTILINE)
    assert examples
    for command, output in examples:
        url, *data = shlex.split(command.replace(ADDRESS, ""))
        answer = (http.post(url, content=data[1]) if data else http.get(url)).json()
        shown = json.loads(output)
        assert np.array(answer.pop("value", 0)) == pytest.approx(np.array(shown.pop("value", 0)))
        assert answer == shown
