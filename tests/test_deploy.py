"""What can be checked of deploy/ with no container engine and no Kubernetes cluster."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx
import kubernetes_validate
import pytest
import typer
import yaml
from packaging.requirements import Requirement

from infoflow.cli.main import app
from infoflow.service.http.guards import OPEN_PATHS
from tests.service.broker import Broker
from tests.service.server import Server

ROOT = Path(__file__).parent.parent
DEPLOY = ROOT / "deploy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text("utf-8")
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text("utf-8"))["services"]
PAIR = yaml.safe_load((DEPLOY / "pair/compose.yaml").read_text("utf-8"))["services"]
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text("utf-8"))
RESOURCES = {
    resource["kind"]: resource
    for name in KUSTOMIZATION["resources"]
    for resource in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text("utf-8"))
}
RAY = RESOURCES["RayCluster"]["spec"]
HEAD, [WORKERS] = RAY["headGroupSpec"], RAY["workerGroupSpecs"]
SERVER_SET = RESOURCES["StatefulSet"]["spec"]
[SERVER] = SERVER_SET["template"]["spec"]["containers"]


def parsed(group, words):
    """Return the options of `PROGRAM COMMAND ...` as the real parser reads them. Nothing runs."""
    command = group.commands[words[1]]
    return command.make_context(words[1], words[2:]).params


def ray_options(*commands):
    """Ray's parser runs in a child, because importing Ray fixes its settings for the process."""
    script = (
        "import json, sys; from ray.scripts.scripts import start\n"
        "commands = json.load(sys.stdin)\n"
        "options = [start.make_context('start', words[2:]).params for words in commands]\n"
        "print(json.dumps(options, default=str))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=json.dumps(commands), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def node_and_server(command):
    """Return the words of `ray start` and the server's options, from a script of two steps."""
    node, (_, *server) = map(shlex.split, command[2].split("&&"))
    options = parsed(typer.main.get_command(app), server)
    return node, options


def operator_command(group):
    return ["ray", "start", *(f"--{key}={value}" for key, value in group["rayStartParams"].items())]


def test_the_image_drops_root_before_it_compiles():
    user = re.search(r"(?m)^USER (\d+)", DOCKERFILE)
    assert DOCKERFILE.count("\nUSER ") == 1
    assert int(user[1]) == SERVER_SET["template"]["spec"]["securityContext"]["fsGroup"] > 0
    assert user.start() < DOCKERFILE.index("infoflow compile")


def test_the_image_keeps_ray_quiet_and_closed():
    settings = dict(re.findall(r"(RAY_\w+)=(\w+)", DOCKERFILE))
    assert settings["RAY_USAGE_STATS_ENABLED"] == "0"
    assert settings["RAY_AUTH_MODE"] == "token"
    assert "RAY_AUTH_TOKEN" not in settings
    assert "ray_bootstrap_config.yaml" in DOCKERFILE


def test_the_build_context_is_what_the_package_needs():
    lines = (ROOT / ".dockerignore").read_text("utf-8").splitlines()
    needed = {"pyproject.toml", PROJECT["name"], PROJECT["readme"], *PROJECT["license-files"]}
    needed |= set(re.findall(r"/src/(\S+)", DOCKERFILE))
    assert "*" in lines
    assert {line[1:] for line in lines if line.startswith("!")} == needed


def test_the_versions_agree():
    [required] = [r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "ray"]
    assert re.findall(r"ray==([\d.]+)", DOCKERFILE) == [RAY["rayVersion"]]
    assert RAY["rayVersion"] in required.specifier
    assert KUSTOMIZATION["images"][0]["newTag"] == PROJECT["version"]


@pytest.mark.parametrize("name", ["compose.yaml", "pair/compose.yaml"])
def test_a_compose_file_fits_the_schema(name):
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, DEPLOY / name], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_demands_tokens_and_publishes_only_the_api_on_loopback():
    _, server = node_and_server(SERVICES["head"]["command"])
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published == [f"127.0.0.1:8642:{server['port']}"]
    assert SERVICES["head"]["volumes"] == [f"data:{server['data']}"]
    assert "INFOFLOW_TOKEN" in SERVICES["head"]["environment"]
    for service in SERVICES.values():
        assert "RAY_AUTH_TOKEN" in service["environment"]
        assert all(text.startswith(f"${{{name}:?") for name, text in service["environment"].items())


def test_the_compose_commands_parse_and_find_each_other():
    node, server = node_and_server(SERVICES["head"]["command"])
    head, *workers = ray_options(node, *(SERVICES[f"worker-{i}"]["command"] for i in (1, 2)))
    assert head["head"]
    assert head["num_cpus"] == 0
    for worker in workers:
        assert worker["address"] == server["ray_address"] == f"head:{head['port']}"
        assert worker["block"]


def test_the_kubernetes_commands_parse_and_find_each_other():
    node, server = node_and_server(SERVER["command"])
    own, head, worker = ray_options(node, operator_command(HEAD), operator_command(WORKERS))
    address = f"{RESOURCES['RayCluster']['metadata']['name']}-head-svc:{head['port']}"
    assert own["address"] == server["ray_address"] == address
    assert own["num_cpus"] == head["num_cpus"] == 0
    assert worker["num_cpus"] > 0
    for group, port in ((HEAD, head["port"]), (WORKERS, worker["node_manager_port"])):
        [container] = group["template"]["spec"]["containers"]
        for probe in ("readinessProbe", "livenessProbe"):
            assert container[probe]["tcpSocket"]["port"] == port


def test_kubernetes_gives_each_shard_a_worker_and_outlasts_the_wait_for_one():
    _, server = node_and_server(SERVER["command"])
    assert server["shards"] == "auto"
    assert RAY["enableInTreeAutoscaling"]
    assert HEAD["template"]["spec"]["automountServiceAccountToken"]
    assert WORKERS["minReplicas"] <= WORKERS["replicas"] < WORKERS["maxReplicas"]
    assert WORKERS["rayStartParams"]["num-cpus"] == "1"
    assert SERVER["livenessProbe"]["httpGet"]["path"] == "/healthz"


@pytest.mark.parametrize(
    "resource",
    [
        RESOURCES["Service"],
        RESOURCES["StatefulSet"],
        # There is no schema for a RayCluster here, but there is one for its pods.
        *({"apiVersion": "v1", "kind": "Pod", **group["template"]} for group in (HEAD, WORKERS)),
    ],
    ids=["service", "server", "head", "worker"],
)
def test_a_manifest_fits_the_schema(resource):
    kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(
            {**resource, "spec": {**resource["spec"], "misspelt": 1}},
            kubernetes_validate.utils.latest_version(),
            strict=True,
        )


def test_the_server_pod_is_reached_probed_and_stored():
    _, server = node_and_server(SERVER["command"])
    service, pod = RESOURCES["Service"]["spec"], SERVER_SET["template"]
    [port], [claim] = SERVER["ports"], SERVER_SET["volumeClaimTemplates"]
    assert port == {"name": service["ports"][0]["targetPort"], "containerPort": server["port"]}
    assert service["selector"] == pod["metadata"]["labels"]
    assert pod["spec"]["enableServiceLinks"] is False
    assert {"name": claim["metadata"]["name"], "mountPath": "/data"} in SERVER["volumeMounts"]
    assert str(server["data"]) == "/data"
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert SERVER[probe]["httpGet"]["path"] in OPEN_PATHS


def test_kubernetes_takes_its_tokens_from_secrets_that_the_manual_makes():
    secrets = {entry["name"]: entry["valueFrom"]["secretKeyRef"] for entry in SERVER["env"]}
    manual = (ROOT / "docs/deployment.md").read_text("utf-8")
    assert "Secret" not in RESOURCES
    assert secrets.keys() == {"INFOFLOW_TOKEN", "RAY_AUTH_TOKEN"}
    assert RAY["authOptions"] == {"mode": "token", "secretName": secrets["RAY_AUTH_TOKEN"]["name"]}
    for secret in secrets.values():
        assert f"secret generic {secret['name']} --from-file={secret['key']}=" in manual


def test_the_pair_finds_itself_and_its_broker():
    primary, standby = (
        parsed(typer.main.get_command(app), shlex.split(PAIR[name]["command"]))
        for name in ("primary", "standby")
    )
    assert primary["wait_for_standby"]
    assert standby["follow"] == f"http://primary:{primary['port']}"
    broker = PAIR["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].partition("//")[2]
    assert primary["kafka"] == standby["kafka"] == broker
    assert primary["topic"] == standby["topic"]
    assert PAIR["primary"]["volumes"] != PAIR["standby"]["volumes"]
    assert re.search(r"/src\[(\w+)\]", DOCKERFILE)[1] == "kafka"
    assert "kafka" in PROJECT["optional-dependencies"]


def test_prometheus_reaches_the_pair_and_its_rules():
    settings = yaml.safe_load((DEPLOY / "pair/prometheus.yaml").read_text("utf-8"))
    [job], [secret] = settings["scrape_configs"], PAIR["prometheus"]["secrets"]
    targets = [f"{name}:{PAIR[name]['ports'][0].split(':')[2]}" for name in ("primary", "standby")]
    assert job["static_configs"] == [{"targets": targets}]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret}"
    mounts = {to: of for of, to, _ in (each.split(":") for each in PAIR["prometheus"]["volumes"])}
    for name in ("prometheus.yml", *settings["rule_files"]):
        assert (DEPLOY / "pair" / mounts[f"/etc/prometheus/{name}"]).is_file()
    assert all(p.startswith("127.0.0.1:") for each in PAIR.values() for p in each.get("ports", []))


def test_every_metric_of_an_alert_exists(tmp_path):
    [group] = yaml.safe_load((DEPLOY / "alerts.yaml").read_text("utf-8"))["groups"]
    named = {name for rule in group["rules"] for name in re.findall(r"infoflow_\w+", rule["expr"])}
    with (
        Broker() as broker,
        Server(tmp_path / "primary", *broker.options) as primary,
        Server(tmp_path / "standby", *broker.options, "--follow", primary.url) as standby,
    ):
        text = "".join(
            httpx.get(f"{s.url}/metrics", trust_env=False).text for s in (primary, standby)
        )
    assert named
    assert named <= set(re.findall(r"(?m)^# TYPE (\w+)", text))
