"""Stand-ins for programs, and for an HTCondor pool, since no pool can run in a test."""

import os
import re
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support import skip_unless

# From the manual of condor_submit. The bindings accept any key, even a misspelt one.
MANUAL = """
accounting_group accounting_group_user arguments checkpoint_exit_code container_image environment
error executable log max_retries output periodic_remove priority request_cpus request_disk
request_memory requirements should_transfer_files success_exit_code transfer_checkpoint_files
transfer_container transfer_input_files transfer_output_files transfer_output_remaps universe
when_to_transfer_output
"""
# The jobs share this process's compiled code, to save time.
COMPILED = os.environ.get("NUMBA_CACHE_DIR") or str(Path.home() / ".cache")


def script(name, body):
    path = Path(name).absolute()
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def fake_commands(monkeypatch, **bodies):
    for name, body in bodies.items():
        script(f"bin/{name}", body)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)


def names(text):
    return [name.strip() for name in text.split(",")]


def copy(source, target):
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.copy(source, target)


class Pool:
    """Plays DAGMan and the execute nodes by the rules in HTCondor's manual.

    `exits` lists each node's exit codes in order. `node` is the environment of an execute node.
    """

    def __init__(self, folder, **node):
        skip_unless(find_spec("htcondor2"), "the htcondor bindings are not installed")
        self.folder, self.node, self.exits, self.errors = Path(folder), node, {}, ""
        self.dag = (self.folder / "study.dag").read_text()
        self.jobs = {
            name: self._parse(file, dict(re.findall(rf'VARS {name} (\w+)="(.*)"', self.dag)))
            for name, file in re.findall(r"JOB (\S+) (\S+)", self.dag)
        }

    def _parse(self, file, variables):
        import htcondor2

        description = htcondor2.Submit((self.folder / file).read_text())
        assert set(description.keys()) <= set(MANUAL.split())
        description.update(variables)
        job = {key: description.expand(key) for key in description}
        assert ("container_image" in job) == (job["universe"] == "container")
        return job

    def run(self):
        """Whether every node succeeded."""
        retry = re.search(r"RETRY ALL_NODES (\d+) UNLESS-EXIT (\d+)", self.dag)
        retries, fatal = map(int, retry.groups())
        edges = re.findall(r"PARENT (.*) CHILD (.*)", self.dag)
        parents, succeeded = {child: set(before.split()) for before, child in edges}, set()
        for name in self.jobs:
            for _ in range((1 + retries) * (parents.get(name, set()) <= succeeded)):
                if (status := self._until_it_leaves_the_queue(name)) == 0:
                    succeeded.add(name)
                if status in (0, fatal):
                    break
        return succeeded == self.jobs.keys()

    def _until_it_leaves_the_queue(self, name):
        job = self.jobs[name]
        retries = int(job.get("max_retries", 2 if "success_exit_code" in job else 0))
        for _ in range(1 + retries):
            if (status := self._execute(name)) == 0:
                break
        return status

    def _execute(self, name):
        job = self.jobs[name]
        if job["universe"] == "local":
            return self._start(name, self.folder, {})
        spool = Path(tempfile.mkdtemp(dir="."))
        for _ in range(20):  # each time on a new node
            sandbox = Path(tempfile.mkdtemp(dir="."))
            inputs = [job["executable"], *names(job["transfer_input_files"])]
            for source in [*(self.folder / file for file in inputs), *spool.iterdir()]:
                copy(source, sandbox / source.name)
            status = self._start(name, sandbox, self.node)
            if str(status) != job.get("checkpoint_exit_code"):
                break
            for file in names(job["transfer_checkpoint_files"]):
                copy(sandbox / file, spool / file)
        else:
            pytest.fail("the job makes no progress")
        if job["when_to_transfer_output"] == "ON_EXIT" or str(status) == job["success_exit_code"]:
            remaps = dict(
                re.findall(r'([^\s"]+) = ([^\s"]+)', job.get("transfer_output_remaps", ""))
            )
            for file in names(job["transfer_output_files"]):
                assert (sandbox / file).exists(), "the job is held, and the DAG waits for ever"
                copy(sandbox / file, self.folder / remaps.get(file, file))
        return status

    def _start(self, name, folder, node):
        job = self.jobs[name]
        environment = dict(pair.split("=") for pair in job["environment"].strip('"').split())
        done = subprocess.run(
            [f"./{job['executable']}", *job.get("arguments", "").split()],
            cwd=folder,
            env={"NUMBA_CACHE_DIR": COMPILED} | node | environment,
            capture_output=True,
            text=True,
        )
        self.exits.setdefault(name, []).append(done.returncode)
        self.errors += done.stderr
        return done.returncode
