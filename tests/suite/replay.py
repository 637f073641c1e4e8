"""Replays a RenderDoc capture, and prints what it holds as JSON."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import renderdoc as rd  # type: ignore[import-not-found]


def draws(actions: list[Any], labels: list[str]) -> Iterator[tuple[list[str], Any]]:
    for action in actions:
        if action.flags & rd.ActionFlags.Drawcall:
            yield labels, action
        yield from draws(action.children, [*labels, action.customName])


def main() -> None:
    rd.InitialiseReplay(rd.GlobalEnvironment(), [])
    capture = rd.OpenCaptureFile()
    opened = capture.OpenFile(sys.argv[1], "", None)
    if not opened.OK():
        sys.exit(opened.Message())
    replayed, replay = capture.OpenCapture(rd.ReplayOptions(), None)
    if not replayed.OK():
        sys.exit(replayed.Message())

    found = list(draws(replay.GetRootActions(), []))
    terrain = [action for labels, action in found if labels[:2] == ["terrain", "batch"]]
    replay.SetFrameEvent(terrain[-1].eventId, True)
    shader = replay.GetPipelineState().GetShaderReflection(rd.ShaderStage.Vertex)
    report = {
        "passes": [action.customName for action in replay.GetRootActions() if action.customName],
        "terrain_draws": len(terrain),
        "terrain_triangles": sum(action.numIndices for action in terrain) // 3,
        "resources": [resource.name for resource in replay.GetResources()],
        "shader_source": "".join(file.contents for file in shader.debugInfo.files),
    }
    print(json.dumps(report))
    replay.Shutdown()
    capture.Shutdown()
    rd.ShutdownReplay()


if __name__ == "__main__":
    main()
