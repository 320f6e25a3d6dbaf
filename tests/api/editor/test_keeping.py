"""Work outlasts a reload, a server that is down, and another program that writes the same file."""

import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect

from api.editor.starter import EMPTY_CELL
from planners.scenario import load_scenario
from tests.browser import SMALL_SCREEN
from tests.editing import EditorPage
from tests.step import PLATE
from tests.support import PATIENCE, TWIN


@contextmanager
def editing(path):
    """Gives the link that `twin edit` prints."""
    command = [TWIN, "edit", path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.strip() for line in process.stdout if "http://" in line)
        finally:
            process.terminate()


def opened(context, link):
    page = context.new_page()
    page.goto(link, wait_until="commit")
    page.wait_for_url("**/editor")
    return EditorPage(page)


def names_in(editor):
    return [obstacle["name"] for obstacle in editor.data["cell"]["obstacles"]]


def test_a_draft_outlasts_a_reload_and_changes_wait_for_a_server_that_is_down(server, signed_in):
    page = signed_in(server.planner, "/editor")
    editor = EditorPage(page)
    editor.import_file("plate.step", PLATE)

    def press_while_down(name):
        page.route("**/editor/{show,download}", lambda route: route.abort())
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator("#unanswered")).to_be_visible()

    press_while_down("Bench")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.path().read_text() == editor.text
    page.unroute_all()
    editor.settle()
    assert names_in(editor) == ["plate", "bench"]

    press_while_down("Copy")
    page.reload()
    page.unroute_all()
    editor = EditorPage(page)
    assert names_in(editor) == ["plate", "bench", "bench 2"]

    with page.expect_download() as download:
        editor.press("Download")
    kept = editor.text
    editor.press("Discard")
    assert editor.text == EMPTY_CELL
    page.reload()
    editor = EditorPage(page)
    expect(page.locator("#draft")).to_be_hidden()
    editor.open_file("my-cell.zip", download.value.path().read_bytes())
    expect(page.locator("#text")).to_have_value(kept)
    expect(page.locator("#reach")).to_have_text("All reachable")
    expect(page.locator("#message")).to_be_hidden()
    editor.open_file("other.yaml", kept.replace("my-cell", "other").encode())
    expect(page.locator("#message")).to_contain_text("uses plate.step from the scenario that was open before")


def test_twin_edit_offers_the_draft_after_a_restart_and_asks_about_a_changed_file(chromium, tmp_path):
    path = tmp_path / "cell.yaml"
    path.write_text(EMPTY_CELL)
    context = chromium.new_context(**SMALL_SCREEN)
    context.set_default_timeout(1000 * PATIENCE)
    with editing(path) as link:
        editor = opened(context, link)
        editor.import_file("plate.step", PLATE)
        mine = editor.text
        editor.page.close()

    with editing(path) as link:
        editor = opened(context, link)
        page = editor.page
        editor.press("Restore")
        assert editor.text == mine
        expect(page.locator("#reach")).to_have_text("All reachable")

        theirs = EMPTY_CELL.replace("clearance: 10", "clearance: 25")
        path.write_text(theirs)
        editor.press("Save")
        expect(page.locator("#on-disk .differs")).to_contain_text(["clearance: 25"])
        expect(page.locator("#mine .differs")).to_contain_text(["clearance: 10", "plate.step"])
        editor.press("Take the file's text")
        expect(page.locator("#text")).to_have_value(theirs)
        assert path.read_text() == theirs

        editor.press("Undo")
        path.write_text(EMPTY_CELL)
        editor.press("Save")
        editor.press("Save mine over it")
        expect(page.locator("#message")).to_have_text("Saved cell.yaml.")
        assert load_scenario(path).cell.obstacles[0].mesh.content == PLATE

        rows = tmp_path / "rows.csv"
        rows.write_text("x,y,z,roll\n450,0,300,180\n")
        pattern = "via: [{for_each: {poses: rows.csv}, via: [{frame: each, xyz: [0, 0, 0]}]}]"
        page.locator("#text").fill(EMPTY_CELL.replace("via:", pattern))
        editor.settle()
        expect(page.locator("#reach")).to_have_text("All reachable")
        rows.write_text("x,y,z,roll\n4500,0,300,180\n")
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.locator("#reach")).to_have_text("1 blocked")
        context.close()
