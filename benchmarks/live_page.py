"""What an update of the live page costs, early and late in a long run: python benchmarks/live_page.py [STAGES]

A followed frame is shot on a clock on the virtual rig. Times are the processor's, for the thread that does the work.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from acoustolab.analysis.preview import Preview
from acoustolab.analysis.steps import Runner
from acoustolab.flows.acquisition import acquiring, live_results
from acoustolab.instruments.simulated.virtual_rig import VirtualRig
from acoustolab.lab_config import Experiment
from acoustolab.report.live.board import Board
from acoustolab.report.local_server import jsonable

#: Seconds between two rounds of shots, and the load (Pa) that the frame reaches at the end.
EVERY, TOP = 10, 9e6


class TimedBoard(Board):
    def __init__(self) -> None:
        super().__init__("long", simulated=True)
        self.analysis_began = math.nan
        #: For each update: its stage, the seconds to analyse and to answer, and the bytes of the answer.
        self.updates: list[tuple[int, float, float, int]] = []

    def add_preview(self, preview: Preview) -> None:
        super().add_preview(preview)
        analysed = time.thread_time()
        size = len(json.dumps(jsonable(self.state(0))))
        stage = int(preview.stage.rpartition("-")[2])
        self.updates.append((stage, analysed - self.analysis_began, time.thread_time() - analysed, size))


def main(stages: int) -> None:
    sample = {"length": "100 mm", "diameter": "50 mm", "density": "2.14 g/cc"}
    protocol = {"modes": ["P3", "S31"], "follow": {"time": f"{EVERY} s", "duration": f"{EVERY * stages} s"}}
    experiment = Experiment.model_validate({"name": "long", "sample": sample, "protocol": protocol})
    board, analyse = TimedBoard(), live_results.preview

    def timed(*arguments: Any) -> Any:
        board.analysis_began = time.thread_time()
        return analyse(*arguments)

    with (
        tempfile.TemporaryDirectory() as folder,
        VirtualRig(experiment) as virtual,
        mock.patch.object(acquiring, "analyse_and_report"),
        mock.patch.object(live_results, "preview", timed),
    ):
        virtual.frame = lambda seconds: TOP * seconds / (EVERY * stages)
        acquiring.acquire(
            experiment, virtual.rig, virtual.clock, Path(folder), None, Runner(), lambda _: None, board=board
        )
    updates = np.array(board.updates)
    shares = updates[:, 0] / stages
    early, late = (np.median(updates[part], axis=0) for part in ((shares > 0.1) & (shares < 0.3), shares > 0.8))
    print(f"{len(updates)} updates over {stages} stages")
    for name, first, last in zip(("stage", "analysis (s)", "answer (s)", "answer (bytes)"), early, late, strict=True):
        print(f"{name}: {first:.4g} early, {last:.4g} late; ratio {last / first:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3000)
