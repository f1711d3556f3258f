"""The OpenAPI description is true, and nothing generated from it breaks the server."""

import subprocess
import sys

from tests.service.hosted import hosted

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,"
CHECKS += "response_schema_conformance"
LAUNCHER = """
import msgpack, schemathesis, schemathesis.cli

@schemathesis.serializer("application/msgpack")
def pack(context, value):
    return msgpack.packb(value, default=str, unicode_errors="surrogatepass")

schemathesis.cli.schemathesis()
"""


def test_schemathesis_finds_no_fault(tmp_path):
    with hosted(tmp_path / "data", token="sesame", track=True) as api:
        api.headers["Authorization"] = "Bearer sesame"
        api.update((0, 1, 1), (1, "", 1), (0, "", 5))
        command = [
            *(sys.executable, "-c", LAUNCHER, "run"),
            *(str(api.base_url.join("/openapi.json")), "--header", "Authorization: Bearer sesame"),
            *("--checks", CHECKS, "--seed", "1", "--max-examples", "30"),
            *("--phases", "examples,coverage,fuzzing", "--generation-database", "none"),
            *("--exclude-path-regex", "/v1/(changes|events)"),  # their answers never end
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        assert api.read("/v1/status")["version"] > 1


def test_the_description_names_both_formats_and_has_no_page(tmp_path):
    with hosted(tmp_path) as api:
        post = api.read("/openapi.json")["paths"]["/v1/updates"]["post"]
        assert set(post["responses"]) == {"200", "4XX", "5XX"}
        for part in post["requestBody"], *post["responses"].values():
            assert set(part["content"]) == {"application/json", "application/msgpack"}
        assert api.get("/docs").status_code == api.get("/redoc").status_code == 404
