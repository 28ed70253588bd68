import json

import pytest

from tas_bench._cli.main import main


@pytest.fixture
def judged(capsys):
    """What `evaluate --json` writes, once its exit status is checked."""

    def run(path, *options):
        status = main(["evaluate", str(path), "--json", *map(str, options)])
        output = capsys.readouterr()
        assert output.out, output.err
        result = json.loads(output.out)
        assert status == {"pass": 0, "fail": 1}.get(result["verdict"], 3)
        return result

    return run


@pytest.fixture
def refused(capsys):
    """The message of a command that exits with 2."""

    def run(path, *options, command="evaluate"):
        status = main([command, str(path), *map(str, options)])
        output = capsys.readouterr()
        assert (status, output.out) == (2, ""), output.err
        return output.err

    return run
