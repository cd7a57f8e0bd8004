"""What a fresh Jupyter kernel sends to the browser."""

import base64

import pytest
from jupyter_client.manager import start_new_kernel


@pytest.fixture(scope="module")
def cell(tmp_path_factory, paper_run):
    folder = tmp_path_factory.mktemp("kernel")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder))
        manager, client = start_new_kernel(cwd=folder)

    def run(code):
        """The outputs that the cell displays, each by MIME type."""
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        shown = ("execute_result", "display_data")
        return [one["content"]["data"] for one in messages if one["msg_type"] in shown]

    try:
        run(f"import sys, cwroc; run = {str(paper_run.paths[0])!r}")
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_figure_shows_once_with_or_without_pyplot(cell):
    (fresh,) = cell("cwroc.plot_analytic('prior-scale')")
    cell("assert 'matplotlib.pyplot' not in sys.modules")
    (inline,) = cell("%matplotlib inline\ncwroc.plot_analytic('prior-scale')")
    for output in (fresh, inline):
        assert base64.b64decode(output["image/png"]).startswith(b"\x89PNG")


def test_a_table_shows_as_a_table(cell):
    (output,) = cell("cwroc.roc(run, 0.01, statistics='F,B', populations='edge_on')")
    assert output["text/html"].count("<tr>") == 3
    assert output["text/plain"].splitlines()[2].split()[:3] == ["edge_on", "B", "0.01"]
