"""The manual's notebooks run, and pictures and progress show, on a real Jupyter kernel."""

import base64
import os
import re

import pytest
from support import ROOT

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

NOTEBOOKS = sorted((ROOT / "docs/notebooks").glob("*.ipynb"))


@pytest.fixture
def execute(tmp_path):
    """Run a notebook in an empty folder, on this Python and without the user's settings; give each cell's outputs."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment.update(PYTHONPATH=str(ROOT), IPYTHONDIR=str(tmp_path / "ipython"))

    def outputs(notebook):
        client = nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}})
        client.create_kernel_manager().kernel_spec_manager.kernel_dirs = []  # leaves ipykernel's own
        client.execute(env=environment, cleanup_kc=True)
        return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    return outputs


def notebook_of(*cells):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])


def pictures(outputs):
    return [base64.b64decode(output.data["image/png"]) for output in outputs if "image/png" in output.get("data", {})]


def shown_text(outputs):
    return "".join(output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_runs_without_warnings(path, execute):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    outputs = [output for cell in execute(notebook) for output in cell]
    assert "Warning" not in shown_text(outputs)
    assert pictures(outputs)


def test_a_plot_comes_out_exactly_once(execute):
    cells = execute(
        notebook_of(
            "import hxprec as hx\nmodel = hx.preset('kou')\nhx.plots.psi(model)",  # before pyplot is imported
            "ax = hx.plots.smile(model)",
            "import matplotlib.pyplot as plt\nhx.plots.psi(model)\nplt.show()",
            "hx.plots.psi(model, plt.subplots()[1])",
            "model",
        )
    )
    assert [[picture[:4] for picture in pictures(cell)] for cell in cells] == [[b"\x89PNG"]] * 4 + [[]]


def test_progress_shows_a_bar_for_a_call_of_over_two_seconds(execute):
    """The strikes come slowly, so that the call takes as long on any machine and uses no processor."""
    setup = """
import time
import hxprec as hx

def slow_strikes():
    time.sleep(2.1)
    yield from (90, 100, 110)

def puts(strikes):
    hx.price(hx.preset("kou"), "put", spot=100, strike=strikes, expiry=1)
"""
    _, _, shown, _, hidden = execute(
        notebook_of(setup, "hx.progress.on()", "puts(slow_strikes())", "hx.progress.off()", "puts(slow_strikes())")
    )
    assert re.search(r"hxprec: .*\[00:\d\d", shown_text(shown))
    assert hidden == []
