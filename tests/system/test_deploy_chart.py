"""The Helm chart renders valid manifests, and a real worker runs on what it renders."""

import json
import re
from contextlib import closing
from urllib.parse import quote

import pytest
import yaml

from support import BUILD, ROOT, KafkaClient, RedisClient, free_port
from support.chart import ENVIRONMENTS, Release, ToolError, helm, schema_errors

ORDERS = (ROOT / "examples" / "orders" / "orders.jsonl").read_bytes().splitlines()
PASSWORD = "p@ss/w:rd#1"


def on(url, connector=None, **consumer):
    return {"connectors": {"default": {"url": url, **(connector or {})}}, "consumers": {"orders": consumer}}


def triggers(config, **values):
    release = Release(config=config, autoscaling={"enabled": True}, **values)
    return release.find("ScaledObject")["spec"]["triggers"]


@pytest.mark.parametrize("environment", [None, *ENVIRONMENTS])
def test_environment_lints_and_renders_valid_manifests(environment):
    helm("lint", "--strict", environment=environment)
    assert schema_errors(Release(environment).manifests) == []


def test_every_optional_value_renders_valid_manifests():
    release = Release(
        "production", image={"digest": "sha256:" + "0" * 64, "pullSecrets": ["pull"]}, secrets=["database"],
        credentials={"default": {"caKey": "ca.crt"}}, serviceAccountName="billing",
        env=[{"name": "A", "value": "b"}], envFrom=[{"secretRef": {"name": "more"}}],
        podLabels={"team": "shop"}, podAnnotations={"a": "b"}, nodeSelector={"pool": "workers"},
        tolerations=[{"operator": "Exists"}], affinity={"podAntiAffinity": {}},
        volumes=[{"name": "tmp", "emptyDir": {}}], volumeMounts=[{"name": "tmp", "mountPath": "/tmp"}],
        disruptionBudget={"maxUnavailable": "25%"}, monitoring={"labels": {"release": "prometheus"}})
    assert schema_errors(release.manifests) == []
    assert release.container["image"] == "billing@sha256:" + "0" * 64
    assert release.find("PodMonitor")["metadata"]["labels"]["release"] == "prometheus"


def test_validation_notices_wrong_types_and_unknown_fields():
    release = Release("production", resources={"limit": {"memory": "1Gi"}})
    release.find("ScaledObject")["spec"]["maxReplicaCount"] = "many"
    faults = "\n".join(schema_errors(release.manifests))
    assert "resources/limit is unknown" in faults and "maxReplicaCount must be integer" in faults


def test_pod_is_unprivileged_and_everything_selects_it():
    release = Release("production")
    assert release.pod["securityContext"]["runAsNonRoot"]
    assert release.container["securityContext"]["readOnlyRootFilesystem"]
    assert "replicas" not in release.find("Deployment")["spec"], "an upgrade would undo the scaling"
    selectors = [release.find(kind)["spec"]["selector"]
                 for kind in ("Deployment", "PodDisruptionBudget", "PodMonitor")]
    for selector in *selectors, release.pod["topologySpreadConstraints"][0]["labelSelector"]:
        assert selector == {"matchLabels": release.template["metadata"]["labels"]}


@pytest.mark.parametrize("timeout, seconds", [("25s", 35), ("2m", 130), ("1m30s", 100), ("500ms", 10)])
def test_grace_period_outlasts_the_drain(timeout, seconds):
    assert Release(config={"shutdown_timeout": timeout}).pod["terminationGracePeriodSeconds"] == seconds


def test_changed_configuration_restarts_the_pods_and_scaling_does_not():
    before = Release().template
    assert Release(config={"log": {"level": "warn"}}).template != before
    assert Release(replicas=3).template == before


@pytest.mark.parametrize("values, complaint", [
    ({"replica": 2}, "replica"),
    ({"config": {"shutdown_timeout": 25}}, "a plain duration"),
    ({"config": {"state_dir": "/data"}}, "the chart sets"),
    ({"config": on("redis://:canary@redis")}, "holds a password"),
    ({"config": on("kafka://kafka", {"properties": {"sasl.password": "canary"}})}, "holds a password"),
    ({"credentials": {"typo": {"secret": "login"}}}, "there is no config.connectors.typo.url"),
    ({"autoscaling": {"enabled": True}}, "Kafka or Redis hosts"),
    ({"autoscaling": {"enabled": True}, "config": on("kafka://${HOSTS}")}, "KEDA cannot expand"),
    ({"autoscaling": {"enabled": True, "minReplicas": 9}}, "above autoscaling.maxReplicas"),
    ({"monitoring": {"alerts": True}}, "turn that on too"),
])
def test_mistaken_values_are_refused(values, complaint):
    with pytest.raises(ToolError, match=complaint) as refusal:
        Release(**values)
    assert "canary" not in str(refusal.value)


def test_each_kafka_source_gets_a_trigger():
    config = on("kafkas://a,b:9093", {"properties": {"sasl.mechanism": "SCRAM-SHA-512"}},
                source=["orders", "^eu-.*"], start="latest")
    named, pattern = triggers(config, credentials={"default": {"secret": "login"}})
    shared = {"bootstrapServers": "a:9092,b:9093", "consumerGroup": "billing", "lagThreshold": "1000",
              "offsetResetPolicy": "latest", "tls": "enable", "sasl": "scram_sha512"}
    assert named == {"type": "kafka", "metadata": {**shared, "topic": "orders"},
                     "authenticationRef": {"name": "billing-default"}}
    assert pattern["metadata"] == shared


@pytest.mark.parametrize("url, scaler, address", [
    ("valkeys://a/2", "redis-streams", {"address": "a:6379", "databaseIndex": "2", "enableTLS": "true"}),
    ("redis+cluster://a,b:7000", "redis-cluster-streams", {"addresses": "a:6379,b:7000"}),
    ("redis+sentinel://a,b/main/1", "redis-sentinel-streams",
     {"addresses": "a:26379,b:26379", "sentinelMaster": "main", "databaseIndex": "1"}),
])
def test_redis_is_scaled_on_unread_and_on_pending_entries(url, scaler, address):
    shared = {**address, "stream": "orders", "consumerGroup": "tax"}
    assert triggers(on(url, group="tax")) == [
        {"type": scaler, "metadata": {**shared, "lagCount": "1000", "activationLagCount": "0"}},
        {"type": scaler, "metadata": {**shared, "pendingEntriesCount": "1000"}}]


def test_large_numbers_stay_integers():
    release = Release(config=on("kafka://a", max_in_flight=20_000_000),
                      autoscaling={"enabled": True, "lagPerReplica": 5_000_000})
    assert "max_in_flight: 20000000\n" in release.find("ConfigMap")["data"]["tidemill.yaml"]
    assert release.find("ScaledObject")["spec"]["triggers"][0]["metadata"]["lagThreshold"] == "5000000"


def assert_pod_does_the_work(release, workers, broker, secrets=None, env=None):
    with closing(broker):
        broker.create("orders", 1)
        broker.fill("orders", ORDERS)
        worker = release.start(workers, "orders", secrets, env)
        for probe in "startup", "liveness", "readiness":
            worker.get(*release.probe(probe), status=200)
        broker.wait_for("invoices", 3)
        broker.wait_until_acknowledged("orders", "billing")

    assert "orders" in release.execute(workers, "orders", "lag", secrets=secrets).stdout
    assert worker.stop() == 0

    state_dir = yaml.safe_load(release.find("ConfigMap")["data"]["tidemill.yaml"])["state_dir"]
    assert list((workers.folder / "pod" / state_dir[1:]).iterdir()), "the journal is not in the emptyDir"


def assert_keda_watches_that_work(release, secrets):
    for trigger in release.find("ScaledObject")["spec"]["triggers"]:
        metadata = trigger["metadata"]
        assert metadata["topic" if trigger["type"] == "kafka" else "stream"] == "orders"
        assert metadata["consumerGroup"] == "billing"
        login = release.find("TriggerAuthentication", trigger["authenticationRef"]["name"])["spec"]
        given = {each["parameter"]: secrets[each["name"]][each["key"]] for each in login["secretTargetRef"]}
        assert given["password"] == PASSWORD


def test_development_pod_works_beside_a_service_named_tidemill(workers, start_redis):
    url = start_redis().url
    injected = {"TIDEMILL_PORT": "tcp://127.0.0.1:8080", "TIDEMILL_PORT_8080_TCP": "tcp://127.0.0.1:8080",
                "TIDEMILL_PORT_8080_TCP_PORT": "8080", "TIDEMILL_SERVICE_HOST": "127.0.0.1",
                "TIDEMILL_SERVICE_PORT": "8080", "TIDEMILL_BROKER_PORT": "tcp://127.0.0.1:6379"}
    release = Release("development", config=on(url), port=free_port())
    assert release.pod["enableServiceLinks"] is False
    assert_pod_does_the_work(release, workers, RedisClient(url), env=injected)


def test_staging_pod_logs_in_to_redis_with_its_secret(workers, start_redis):
    port = start_redis("--requirepass", PASSWORD).port
    secrets = {"redis-login": {"password": PASSWORD, "encoded": quote(PASSWORD, safe="")}}
    release = Release("staging", config=on(f"redis://127.0.0.1:{port}"), port=free_port(),
                      credentials={"default": {"encodedPasswordKey": "encoded"}})
    broker = RedisClient(f"redis://:{secrets['redis-login']['encoded']}@127.0.0.1:{port}")
    assert_pod_does_the_work(release, workers, broker, secrets)
    assert_keda_watches_that_work(release, secrets)


def test_production_pod_logs_in_to_kafka_over_tls_with_its_secret(workers, start_kafka, certificates):
    server = start_kafka({
        "ssl.keystore.type": "PEM", "ssl.keystore.location": certificates.issue("broker").bundle,
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.secure.plain.sasl.jaas.config":
            f'org.apache.kafka.common.security.plain.PlainLoginModule required user_billing="{PASSWORD}";',
    }, listeners={"SECURE": "SASL_SSL"})
    secrets = {"kafka-login": {"username": "billing", "password": PASSWORD,
                               "ca.crt": certificates.ca.read_text()}}
    release = Release("production", config=on(f"kafkas://127.0.0.1:{server.ports['SECURE']}"),
                      port=free_port(), credentials={"default": {"caKey": "ca.crt"}})
    assert_pod_does_the_work(release, workers, KafkaClient(server.url), secrets)
    assert_keda_watches_that_work(release, secrets)


def test_stop_that_came_before_the_program_was_loaded_takes_no_message(workers, redis_broker):
    entrypoint = re.search(r"^ENTRYPOINT (.*)", (ROOT / "deploy" / "Dockerfile").read_text(), re.M)[1]
    wrapper, *options, _ = json.loads(entrypoint)
    source = redis_broker.topic()
    redis_broker.fill(source, ORDERS)
    workers.run(f"/usr/bin/{wrapper}", *options, "bash", "-c", 'kill -TERM $$; exec "$@"', "-",
                BUILD / "bin" / "orders", config=on(redis_broker.url, source=source, group="billing"))
    assert redis_broker.unacknowledged(source, "billing") == len(ORDERS)
