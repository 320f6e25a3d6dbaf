import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.errors import InputError
from twin.io import limits
from twin.io.document import read_document

SEEDED = settings(derandomize=True, database=None, deadline=None)
WORDS = st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn", "Zl", "Zp")), max_size=8)
DATA = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**18), 10**18) | st.floats(-1e300, 1e300) | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS.filter("<<".__ne__), inner, max_size=4),
    max_leaves=12,
)


def read(text):
    return read_document(text.encode(), "a.yaml")


@SEEDED
@given(DATA, st.booleans(), st.sampled_from([None, 2, "\t"]))
def test_json_reads_as_the_standard_library_wrote_it(value, escaped, indent):
    assert read(json.dumps({"a": value}, ensure_ascii=escaped, indent=indent)) == {"a": value}


@SEEDED
@given(st.text("ab1 :-,[]{}\n\t&*!#'\"\\|>?<%@`", max_size=30) | st.binary(max_size=30))
def test_anything_is_read_or_refused_by_name(content):
    try:
        read_document(content if isinstance(content, bytes) else content.encode(), "a.yaml")
    except InputError as error:
        assert str(error).startswith("a.yaml")


def test_aliases_and_merges_read_as_in_pyyaml():
    text = "a: &a {x: 1, z: [2.5, b]}\nb: &b {x: 3, w: 4}\nc: {z: 5, <<: [*a, *b]}\nd: *a\n"
    assert read(text) == yaml.safe_load(text)


@pytest.mark.parametrize(
    ("text", "number"), [("1e-3", 0.001), ("1E3", 1000), ("010", 10), ("+.5", 0.5), ("−2", -2), ("1.10", 1.1)]
)
def test_numbers_are_decimal_and_keep_their_spelling(text, number):
    value = read(f"a: {text}")["a"]
    assert value == number and str(value) == text


@pytest.mark.parametrize("text", ["no", "On", "y", "12:30", "2024-01-02", "0x1F", ".nan", "=", "1e999"])
def test_nothing_else_is_guessed(text):
    assert read(f"{text}: {text}") == {text: text}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a: 1\nb: 2\na: 3", 3, "'a' is repeated from line 1"),
        ('{"a": 1,\n "a": 2}', 2, "repeated"),
        ("a:\n\tb: 1", 2, "tab"),
        ("a: [1, 2\nb: 3", 2, "opens on line 1"),
        ("a:\xa01\nb: 2", 1, "no-break space"),
        ('{\n// why\n"a": 1}', 2, "no comment"),
        ('// why\n{\n"a": 1}', 1, "no comment"),
        ("```yaml\na: 1\n```", 1, "Markdown"),
        ('a: "parts\\bin.stl"', 1, "backslash"),
        ("a: 1\n---\na: 2", 3, "second document"),
        ("a: !!python/name:os.system", 1, "tag"),
        ("a: &a [*a]", 1, "refers to nothing"),
        ("a: {{b}}", 1, "key must be a word"),
    ],
)
def test_a_mistake_names_its_line_and_cause(text, line, cause):
    with pytest.raises(InputError, match=f"^a.yaml, line {line}: .*{cause}"):
        read(text)


def test_nesting_is_limited_through_aliases_too():
    assert read("[" * limits.NESTING + "]" * limits.NESTING)
    chain = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(limits.NESTING))
    for text in ("[" * 33 + "]" * 33, "[" * 10**5, chain):
        with pytest.raises(InputError, match=f"nesting.*limit.* {limits.NESTING}"):
            read(text)


def test_aliases_count_as_what_they_expand_to():
    many = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
    long = f"a: &a {'x' * 10**6}\nb: [{'*a,' * 200}]"
    for text in (many, long):
        with pytest.raises(InputError, match="aliases expanded, passes the limit"):
            read(text)
