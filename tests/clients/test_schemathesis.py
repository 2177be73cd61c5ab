import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import expect

KEY = "an admin key for the tests"
# No schema can say that a dataset must exist, or which covariates a model needs.
CONFIG = """
[checks]
max_response_time = 240
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "401", "403", "404", "409", "412", "415", "422", "429"]
[checks.negative_data_rejection]
expected-statuses = ["400", "401", "403", "404", "405", "409", "412", "415", "422", "429"]

# These bodies are only fuzzed. A binding has thousands of ways to be wrong, and the others repeat
# a training job and an evaluation, whose every field is covered.
[[operations]]
include-operation-id = ["set_alias", "set_binding", "create_comparison_job", "recalibrate_model"]
phases.coverage.enabled = false
"""


@pytest.mark.parametrize(
    "phases", ["examples,fuzzing", pytest.param("coverage", marks=pytest.mark.long)]
)
def test_generated_requests_pass_every_check(start_server, new_database, tmp_path, phases):
    """On PostgreSQL, which refuses more values than SQLite does."""
    server = start_server(
        "--demo", admin_key=KEY, training_processes=0, database_url=new_database("postgresql")
    )
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {KEY}", "--checks", "all"]
    command += ["--seed", "1", "--max-examples", "15", "--phases", phases]
    command += ["--suppress-health-check", "all", "--request-timeout", "240", "--no-color"]
    command += ["--generation-database", "none"]

    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert done.returncode == 0, done.stdout[-8000:]
    assert len(expect(server.api.get("/v1/keys"))["items"]) > 1  # so it was let in
