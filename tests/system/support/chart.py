"""The chart as Helm renders it, the schemas that it is held to, and a stand-in for the kubelet."""

import json
import os
import subprocess
from pathlib import Path

import yaml

from .paths import ROOT
from .tools import helm_program, npm_project

CHART = ROOT / "deploy" / "helm" / "tidemill-worker"
CHECKS = ROOT / "deploy" / "checks"
ENVIRONMENTS = sorted(file.stem.removeprefix("values-") for file in CHART.glob("values-*.yaml"))


class ToolError(Exception):
    pass


def run(*command, stdin="", cwd=None):
    result = subprocess.run(command, input=stdin, cwd=cwd, capture_output=True, text=True)
    if result.returncode != 0:
        raise ToolError(result.stdout + result.stderr)
    return result.stdout


def helm(*command, environment=None, values=None):
    """Runs Helm on the chart with an environment's values, then billing.yaml, then `values`."""
    files = [*([CHART / f"values-{environment}.yaml"] if environment else []), CHART.parent / "billing.yaml"]
    return run(helm_program(), *command, CHART, "--namespace", "shop", "--kubeconfig", os.devnull,
               *(f"--values={file}" for file in files), "--values=-", stdin=json.dumps(values or {}))


def schema_errors(manifests):
    script = (CHECKS / "validate.js").read_text()
    return run("node", "--input-type=module", "--eval", script, stdin=json.dumps(manifests),
               cwd=npm_project(CHECKS)).splitlines()


class Release:
    """What the chart renders for the release `billing` in the namespace `shop`."""

    def __init__(self, environment=None, **values):
        text = helm("template", "billing", environment=environment, values=values)
        self.manifests = [manifest for manifest in yaml.safe_load_all(text) if manifest]
        self.template = self.find("Deployment")["spec"]["template"]
        self.pod = self.template["spec"]
        [self.container] = self.pod["containers"]

    def find(self, kind, name="billing"):
        return {(each["kind"], each["metadata"]["name"]): each for each in self.manifests}[kind, name]

    def probe(self, name):
        """The port and the path of a probe."""
        request = self.container[f"{name}Probe"]["httpGet"]
        ports = {port["name"]: port["containerPort"] for port in self.container["ports"]}
        return ports[request["port"]], request["path"]

    def variables(self, secrets):
        def value(entry):
            reference = entry.get("valueFrom", {}).get("secretKeyRef")
            return secrets[reference["name"]][reference["key"]] if reference else entry["value"]
        return {entry["name"]: value(entry) for entry in self.container["env"]}

    def lay_out(self, root, secrets):
        """Writes the pod's volumes under `root`. In the ConfigMap, paths into them move there too."""
        volumes = {volume["name"]: volume for volume in self.pod["volumes"]}
        mounts = self.container["volumeMounts"]
        for mount in mounts:
            volume = volumes[mount["name"]]
            files = (self.find("ConfigMap", volume["configMap"]["name"])["data"] if "configMap" in volume else
                     secrets[volume["secret"]["secretName"]] if "secret" in volume else volume["emptyDir"])
            folder = Path(f"{root}{mount['mountPath']}")
            folder.mkdir(parents=True)
            for name, text in files.items():
                for each in mounts:
                    text = text.replace(each["mountPath"], f"{root}{each['mountPath']}")
                (folder / name).write_text(text)

    def start(self, workers, program, secrets=None, env=None):
        """Starts a program of the build as the container. `secrets` is {name: {key: text}}."""
        self.lay_out(workers.folder / "pod", secrets)
        return workers.start(program, *self.container["args"], cwd=self._working_folder(workers),
                             env={**self.variables(secrets), **(env or {})})

    def execute(self, workers, *command, secrets=None):
        """Runs a command beside the started program, as `kubectl exec` does."""
        return workers.run(*command, cwd=self._working_folder(workers), env=self.variables(secrets))

    def _working_folder(self, workers):
        return workers.folder / "pod" / self.container["workingDir"].lstrip("/")
