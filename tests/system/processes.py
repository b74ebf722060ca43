"""Real processes, started and stopped by their own ids, and Dagster's GraphQL API on loopback."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import requests

from tests.support import HYDRO

LOCATION = {"repositoryName": "__repository__", "repositoryLocationName": "hydro_assets"}
ENDED = {"SUCCESS", "FAILURE", "CANCELED"}


def wait_for(condition, what, timeout_s=240, pause_s=0.5):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause_s)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running(command, log, env=None, stop=signal.SIGKILL, **options):
    """A process that leads its own group; the whole group is gone afterwards."""
    with log.open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | (env or {}),
            start_new_session=True,
            **options,
        )
    try:
        yield process
    except BaseException:
        print(f"--- {log.name}\n{log.read_text()[-6000:]}")
        raise
    finally:
        process.send_signal(stop)
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def webserver(command, log, env=None, **options):
    port = free_port()
    with running([*command, "--port", port], log, env, signal.SIGTERM, **options) as process:
        ui = Webserver(f"http://127.0.0.1:{port}", process)
        wait_for(lambda: process.poll() is not None or ui.is_up(), "the webserver")
        assert process.poll() is None
        yield ui


def hydro_ui(home, *arguments, env=None):
    return webserver([*HYDRO, "ui", *arguments, "--home", home], home.with_name("ui.log"), env)


class Webserver:
    def __init__(self, url, process):
        self.url, self.process = url, process

    def ask(self, query, **variables):
        reply = requests.post(
            f"{self.url}/graphql", json={"query": query, "variables": variables}, timeout=60
        )
        assert "errors" not in reply.json(), reply.text
        return reply.json()["data"]

    def is_up(self):
        with suppress(requests.ConnectionError):
            return bool(self.assets())

    def assets(self):
        fields = "assetKey { path } groupName description kinds partitionKeys dependencyKeys { path }"
        return {
            node["assetKey"]["path"][0]: node
            for node in self.ask(f"{{ assetNodes {{ {fields} }} }}")["assetNodes"]
        }

    def runs(self, job=None):
        found = self.ask(
            "{ runsOrError { ... on Runs { results { id jobName status tags { key value } } } } }"
        )
        return [run for run in found["runsOrError"]["results"] if job in (None, run["jobName"])]

    def is_idle(self):
        return all(run["status"] in ENDED for run in self.runs())

    def backfill(self, assets, partitions, config=None):
        mutation = """mutation($params: LaunchBackfillParams!) { launchPartitionBackfill(backfillParams: $params) {
            ... on LaunchBackfillSuccess { backfillId } ... on Error { message } } }"""
        params = {"assetSelection": [{"path": [name]} for name in assets], "partitionNames": partitions}
        launched = self.ask(mutation, params=params | ({"runConfigData": config} if config else {}))
        assert "backfillId" in launched["launchPartitionBackfill"], launched

    def backfill_outcome(self):
        """Waits for the latest backfill to end."""

        def ended():
            found = self.ask(
                "{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }"
            )
            statuses = [backfill["status"] for backfill in found["partitionBackfillsOrError"]["results"]]
            return statuses and statuses[0] != "REQUESTED" and statuses[0]

        return wait_for(ended, "the backfill", pause_s=1)

    def switch(self, kind, name, on):
        """Start or stop a sensor or a schedule."""
        query = f"{{ repositoriesOrError {{ ... on RepositoryConnection {{ nodes {{ {kind}s {{ name id }} }} }} }} }}"
        found = self.ask(query)["repositoriesOrError"]["nodes"][0][f"{kind}s"]
        selector = LOCATION | {f"{kind}Name": name}
        if on:
            typed = f"{kind.title()}Selector!"
            self.ask(
                f"mutation($s: {typed}) {{ start{kind.title()}({kind}Selector: $s) {{ __typename }} }}",
                s=selector,
            )
        else:
            stop = "stopSensor" if kind == "sensor" else "stopRunningSchedule"
            self.ask(
                f"mutation($id: String) {{ {stop}(id: $id) {{ __typename }} }}",
                id=next(i["id"] for i in found if i["name"] == name),
            )

    def launch(self, job, partition, **options):
        """Run a job as the launchpad would, and wait for its status."""
        mutation = """mutation($params: ExecutionParams!) { launchRun(executionParams: $params) {
            ... on LaunchRunSuccess { run { id } } ... on Error { message } } }"""
        tags = [{"key": "dagster/partition", "value": partition}]
        launched = self.ask(
            mutation,
            params={
                "selector": LOCATION | {"jobName": job},
                "executionMetadata": {"tags": tags},
                "runConfigData": {"ops": {"facility": {"config": options}}},
            },
        )
        run_id = launched["launchRun"]["run"]["id"]
        ended = wait_for(
            lambda: [r for r in self.runs() if r["id"] == run_id and r["status"] in ENDED], job, pause_s=1
        )
        return ended[0]["status"]

    def wait_for_looks(self, sensor, count):
        query = """query($s: SensorSelector!) {
            sensorOrError(sensorSelector: $s) { ... on Sensor { sensorState { ticks { id } } } } }"""

        def ticks():
            found = self.ask(query, s=LOCATION | {"sensorName": sensor})
            return {tick["id"] for tick in found["sensorOrError"]["sensorState"]["ticks"]}

        before = ticks()
        wait_for(lambda: len(ticks() - before) >= count, f"{sensor} to look again", pause_s=1)

    def check_passed(self, asset, check):
        """The check's latest evaluation."""
        query = """query($asset: AssetKeyInput!, $check: String!) {
            assetCheckExecutions(assetKey: $asset, checkName: $check, limit: 20) { evaluation { success } } }"""
        executions = self.ask(query, asset={"path": [asset]}, check=check)["assetCheckExecutions"]
        return next(execution["evaluation"]["success"] for execution in executions if execution["evaluation"])
