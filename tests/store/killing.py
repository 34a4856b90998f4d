"""Kills writers in the middle of a write. Run as a program, so that it can fork safely and quickly."""

import json
import os
import random
import signal
import sys
import time
from pathlib import Path

from pwvtui.store.check import check_store
from pwvtui.store.store import Store
from tests.store.writer import lost, write


def _child(folder, pipe, chance):
    """Tells the parent whenever a file has been opened for writing, synced or renamed."""

    def announce(function):
        def announced(*args, **options):
            result = function(*args, **options)
            if random.random() < chance:
                os.write(pipe, b"now\n")
            return result

        return announced

    os.chmod, os.fsync, os.replace = map(announce, (os.chmod, os.fsync, os.replace))
    write(folder, None, lambda key: os.write(pipe, f"{key}\n".encode()))


def kill_one(folder, generator):
    reader, writer = os.pipe()
    seed = generator.random()
    if (pid := os.fork()) == 0:
        try:
            random.seed(seed)
            _child(folder, writer, chance=0.03)
        finally:
            os._exit(1)
    os.close(writer)
    lines = []
    with os.fdopen(reader) as pipe:
        for line in pipe:
            if line == "now\n":
                time.sleep(generator.choice([0, 0, 0.0002]))
                os.kill(pid, signal.SIGKILL)
            lines.append(line.strip())
    assert os.waitpid(pid, 0)[1] == signal.SIGKILL, "the writer failed by itself"
    return [line for line in lines if line != "now"]


def kill_many(folder, kills):
    generator, keys, torn = random.Random(7), [], 0
    for _ in range(kills):
        keys += kill_one(folder, generator)
        partial = list(folder.rglob("*.partial"))
        torn += bool(partial)
        for path in partial:
            path.unlink()
    store = Store(folder)
    return {
        "reported": len(keys),
        "mid_write": torn,
        "lost": lost(store, keys),
        "problems": check_store(store).problems,
    }


if __name__ == "__main__":
    print(json.dumps(kill_many(Path(sys.argv[1]), int(sys.argv[2]))))
