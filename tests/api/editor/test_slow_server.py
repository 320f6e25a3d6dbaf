"""The editor loses nothing that is done before the server has answered. The test says when it answers."""

import pytest
import yaml
from playwright.sync_api import expect

from tests.editing import EditorPage

CELL = """\
units: {length: mm, angle: deg}
cell:
  robot: {model: ur5e}
  obstacles:
    - {name: a, box: [50, 50, 50], xyz: [900, 0, 0]}
    - {name: b, box: [50, 50, 50], xyz: [900, 200, 0]}
    - {name: c, box: [50, 50, 50], xyz: [900, 400, 0]}
task:
  kind: motion
  start: {joints: [0, -90, 90, -90, -90, 0]}
  via:
    - {name: first, joints: [10, -90, 90, -90, -90, 0]}
    - {name: last, joints: [20, -90, 90, -90, -90, 0]}
  goal: {joints: [30, -90, 90, -90, -90, 0]}
"""
_HOLD_ANSWERS = """() => {
  const { fetch } = window;
  window.held = [];
  window.fetch = async (path, options) => {
    const answer = await fetch(path, options);
    if (window.held && /show|jog/.test(path)) await new Promise((release) => held.push({ path, release }));
    return answer;
  };
}"""


class SlowEditor(EditorPage):
    """No answer that draws the cell or the arm arrives until it is released."""

    def __init__(self, page):
        super().__init__(page)
        page.locator("#text").fill(CELL)
        self.settle()
        self.press("b", "#things")
        page.evaluate(_HOLD_ANSWERS)

    def answer_once(self):
        """Waits until the page has taken the answer in, which changes the text."""
        before = self.text
        is_held = "held.some(({ path }) => path.endsWith('show'))"
        self.page.wait_for_function(f"() => {is_held}")
        self.page.evaluate("held.splice(held.findIndex(({ path }) => path.endsWith('show')), 1)[0].release()")
        self.page.wait_for_function("(before) => text.value !== before", arg=before)

    def answer_all(self):
        self.page.evaluate("() => { held.forEach(({ release }) => release()); held = null; }")
        self.settle()

    def enter(self, label, text):
        self.page.get_by_label(label, exact=True).click(click_count=3)
        self.type(text)

    def type(self, text):
        for character in text:
            self.page.keyboard.press({"\t": "Tab", "\n": "Enter"}.get(character, character))

    def push(self, name, within="#editor"):
        self.page.locator(within).get_by_role("button", name=name, exact=True).click()

    @property
    def positions(self):
        return {one["name"]: one["xyz"] for one in self.data["cell"]["obstacles"]}


@pytest.fixture
def editor(server, signed_in):
    return SlowEditor(signed_in(server.planner, "/editor", report=False))


@pytest.mark.parametrize(("before", "after"), [("110\t-260\t", "-210\t"), ("110\t-260\t-2", "10\t")])
def test_an_answer_between_keys_loses_no_number(editor, before, after):
    editor.enter("Position x", before)
    editor.answer_once()
    expect(editor.page.get_by_label("Position y")).to_have_value("-260")
    editor.type(after)
    editor.answer_all()
    assert editor.positions["b"] == [110, -260, -210]


def test_a_change_follows_its_item_when_the_list_shifts(editor):
    editor.push("a", "#things")
    editor.push("Delete")
    editor.push("Delete")
    editor.push("b", "#things")
    editor.push("Copy")
    editor.push("c", "#things")
    editor.enter("Position z", "7")
    editor.answer_once()
    editor.answer_once()
    editor.type("5\t")
    editor.answer_all()
    assert editor.positions == {"b": [900, 200, 0], "b 2": [900, 200, 0], "c": [900, 400, 75]}
    expect(editor.page.locator("#selected-name")).to_have_text("c")


def test_a_nudge_goes_on_from_a_typed_number_and_undo_takes_the_last_change(editor):
    editor.enter("Position x", "700\n")
    editor.page.locator("#stage").focus()
    for key in ("ArrowUp", "ArrowUp", "PageUp", "Control+z"):
        editor.page.keyboard.press(key)
    editor.answer_all()
    assert editor.positions["b"] == [700, 220, 0]


def test_typing_in_the_text_meanwhile_keeps_both(editor):
    editor.enter("Position x", "700\n")
    editor.page.locator("#text").focus()
    editor.page.evaluate("(at) => text.setSelectionRange(at, at)", CELL.index("    - {name: a"))
    editor.page.keyboard.insert_text("    - {name: new, sphere: 20, xyz: [0, 900, 0]}\n")
    editor.answer_all()
    editor.page.keyboard.insert_text("#")
    assert editor.positions == {"new": [0, 900, 0], "b": [700, 200, 0], "c": [900, 400, 0]}


def test_a_download_has_what_is_pending_and_what_is_half_typed(editor):
    editor.enter("Position x", "110\t-260")
    editor.page.keyboard.press("Control+s")
    with editor.page.expect_download() as download:
        editor.answer_all()
    assert yaml.safe_load(download.value.path().read_text())["cell"]["obstacles"][1]["xyz"] == [110, -260, 0]


def test_a_refused_change_stays_reported_and_stops_a_submission(editor):
    editor.push("Delete")
    editor.enter("Position x", "5\n")
    editor.push("c", "#things")
    editor.enter("Position x", "700\n")
    editor.push("Submit for review")
    editor.answer_all()
    expect(editor.page.locator("#message")).to_contain_text("'b' is no longer in the text")
    expect(editor.page.get_by_role("button", name="Submit for review")).to_be_enabled()
    assert editor.positions == {"a": [900, 0, 0], "c": [700, 400, 0]}


def test_taught_stops_keep_their_order_and_their_joints(editor):
    editor.page.locator("#stops button", has_text="first").click()
    joint = editor.page.locator("#joints [type=number]").first
    for angle in (12, 14, 16):
        joint.click(click_count=3)
        editor.type(f"{angle}\n")
        if angle < 16:
            editor.push("Stop here")
    editor.answer_all()
    assert [stop["joints"][0] for stop in editor.data["task"]["via"]] == [10, 12, 14, 20]
    expect(joint).to_have_value("16")


def test_a_stop_is_taught_where_the_tool_was_moved_to(editor):
    editor.push("Drag the tool")
    tcp = editor.page.locator("#gaps dd").first
    height = float(tcp.inner_text().split()[2])
    editor.page.locator("#stage").focus()
    editor.page.keyboard.press("Shift+PageUp")
    editor.push("Pick here")
    editor.answer_all()
    assert editor.data["task"]["via"][-1]["xyz"][2] == pytest.approx(height + 100, abs=0.1)


def test_no_stop_is_called_reachable_while_a_change_waits(editor):
    page = editor.page
    expect(page.locator("#reach")).to_have_text("All reachable")
    editor.enter("Position x", "800\t")
    expect(page.locator("#reach")).to_have_text("Checking…")
    expect(page.get_by_role("img", name="reachable")).to_have_count(0)
    editor.answer_all()
    expect(page.locator("#reach")).to_have_text("All reachable")


def test_a_form_shows_a_word_or_a_quoted_number_as_the_planner_reads_it(editor):
    editor.answer_all()
    editor.page.locator("#text").fill(CELL.replace("name: first,", "name: first, place: no, dwell: '2',"))
    editor.settle()
    editor.select("first")
    expect(editor.page.locator("#panels").get_by_role("checkbox", name="Place")).not_to_be_checked()
    expect(editor.page.get_by_label("Dwell", exact=True)).to_have_value("2")
