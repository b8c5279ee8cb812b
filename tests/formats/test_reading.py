"""Model files as people save them, and as nobody should."""

import json
import warnings

import pytest
from sympy import Rational

import exactqn as qn
from exactqn.budget.models import FILE_BYTES

TOML = """title = "Café"
population = 2

[stations]
"entrée" = { service_time = 0.1 }
disk = { rate = "1/3", discipline = "ps" }
"""
MODEL = {
    "title": "Café",
    "population": 2,
    "stations": {"entrée": {"service_time": 0.1}, "disk": {"rate": "1/3", "discipline": "ps"}},
}
JSON = json.dumps(MODEL, indent=1, ensure_ascii=False)


@pytest.fixture
def load(tmp_path):
    def load(content, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qn.load(path)

    return load


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("text", "name"), [(TOML, "a.TOML"), (JSON, "a.Json")], ids=["toml", "json"]
)
def test_encodings_and_line_ends(load, text, name, encoding, line_end):
    with warnings.catch_warnings(action="error"):
        network = load(text.replace("\n", line_end).encode(encoding), name)
    assert network == qn.Network.from_dict(MODEL)
    assert network.stations["entrée"].service_time == Rational(1, 10)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("population = 2", 'POPULATION = " 2 "'),
        ("[stations]", "[ Stations ]"),
        ('"ps"', '" PS"'),
        ('"entrée"', "entrée"),
        ('"entrée"', '" entre\N{COMBINING ACUTE ACCENT}e "'),
        ("disk = {", "\N{NO-BREAK SPACE}disk\N{NO-BREAK SPACE}= {"),
        ("0.1", '"0,1"'),
        ("0.1", "1E-1"),
        ("1/3", "⅓"),
    ],
)
def test_spellings_that_mean_the_same(load, old, new):
    assert load(TOML.replace(old, new)) == qn.Network.from_dict(MODEL)


def test_the_content_decides_the_format(load):
    assert load(JSON, "model.txt") == load(TOML, "model.json") == load(TOML)


def test_another_code_page_is_not_misread_in_silence(load):
    with pytest.warns(UserWarning, match="Windows-1252.*line 1.*UTF-8"):
        load(TOML.replace("Café", "Модель").replace("é", "e").encode("cp1251"))


def test_decimals_keep_every_digit(load):
    claim = '[[expect]]\nmetric = "throughput"\nvalue = 1.50'
    network = load(TOML.replace("0.1", "0.10000000000000000001") + claim)
    assert network.stations["entrée"].service_time == Rational(10**19 + 1, 10**20)
    assert network.expect[0]["value"] == "1.50"
    assert load(JSON.replace("0.1", "1" + "0" * 5000)).stations["entrée"].service_time == 10**5000


REFUSALS = {
    "bare fraction": (TOML.replace('"1/3"', "1/3"), ["line 6", '"1/3"', "quotes"]),
    "bare name": (TOML.replace("= 2", "= N"), ["line 2", '"N"']),
    "bare decimal comma": (TOML.replace("0.1", "0,1"), ["line 5", "decimal point"]),
    "bare unit": (TOML.replace("0.1", "30 ms"), ["line 5", "no units"]),
    "fraction in a list": (TOML.replace("0.1", "1, speed = [1, 3/2]"), ["line 5", "quotes"]),
    "thousands": (TOML.replace("0.1", '"1,000"'), ["entrée", "service_time", "1000 or 1.000"]),
    "typographic quotes": (TOML.replace('"ps"', "“ps”"), ["line 6", "straight"]),
    "repeated TOML key": (TOML + "disk = { rate = 1 }", ["line 7", "repeated"]),
    "repeated JSON key": (JSON.replace("entrée", "disk"), ["'disk'", "repeated"]),
    "stations alike": (TOML.replace("entrée", "Disk "), ["Disk", "differ only"]),
    "JSON fraction": (JSON.replace('"1/3"', "1/3"), ["line 9", '"1/3"']),
    "JSON last comma": ('{"population": 1,}', ["remove the comma"]),
    "JSON NaN": (JSON.replace("0.1", "NaN"), ["service_time", "not a number"]),
    "half a character": (JSON.replace("Café", r"\ud800"), ["Unicode"]),
    "empty": (" \n", ["empty"]),
    "binary": (b"PK\x03\x04\x00\x00\xff", ["binary"]),
    "huge exponent": (TOML.replace("0.1", "1e999999999"), ["service_time", "limit"]),
    "huger exponent": (JSON.replace("0.1", "1e" + "9" * 30), ["too large"]),
    "long integer": (TOML.replace("0.1", "9" * 5000), ["line 5", "quotes"]),
    "nested TOML": ("a = " + "[" * 5000 + "]" * 5000, ["nested"]),
    "nested JSON": ('{"a":' * 5000 + "1" + "}" * 5000, ["nested"]),
    "dotted key": ("a." * 100_000 + "a = 1", ["nested"]),
    "large file": (" " * (FILE_BYTES.most + 1), ["limit"]),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_the_file_the_place_and_the_fix(load, case):
    content, words = REFUSALS[case]
    with pytest.raises(qn.ModelError) as refusal:
        load(content)
    for word in ["model.toml", *words]:
        assert word in str(refusal.value)


@pytest.mark.parametrize(
    "path", ["missing.toml", ".", "", "a\0b", "x" * 5000, 3, None], ids=lambda path: str(path)[:12]
)
def test_bad_paths(path):
    with pytest.raises(qn.ModelError):
        qn.load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOML + "think_time = 3", "'think_time' is a key of the network.*inside 'stations'.*top"),
        ("[stations.a]\nrate = 1\nPopulation = 2", "'Population'.*inside 'stations.a'"),
        (TOML + '[routing]\nblocking = "rs"', "'blocking'.*inside 'routing'"),
        (TOML + "cpu = { rate = 1, }", "line 7.*remove the comma"),
        (TOML + "cpu = { rate = 1,\n servers = 2 }", "line 7.*join the lines"),
    ],
)
def test_slips_of_toml_layout_name_their_fix(load, text, message):
    with pytest.raises(qn.ModelError, match=message):
        load(text)


def test_a_station_may_have_the_name_of_a_key(load):
    assert list(load("population = 1\n[stations]\narrivals = { rate = 1 }").stations) == [
        "arrivals"
    ]


@pytest.mark.parametrize(
    ("start", "line", "count", "limit"),
    [
        ("[stations]\n", '"s {}" = {{ rate = 1 }}\n', 10_001, "10,000"),
        ("", "[stations.s{}]\nrate = 1\n", 10_001, "10,000"),
        ("x = [", "1,", 500_000, "500,000"),
    ],
)
def test_huge_toml_is_refused_unread(load, monkeypatch, start, line, count, limit):
    monkeypatch.delattr("tomllib.loads")
    with pytest.raises(qn.ExactQNError, match=limit):
        load(start + "".join(map(line.format, range(count))))


@pytest.mark.parametrize(
    ("encoding", "name"), [("shift_jis", "窓口表"), ("shift_jis", "サーバー"), ("cp1251", "касса")]
)
def test_a_legacy_encoding_is_named_as_the_likely_cause(load, encoding, name):
    text = f'arrivals = 1\n[stations]\n"{name}" = {{ rate = "2*{name}^" }}'
    with pytest.raises(qn.ModelError, match="likely cause is the file's encoding.*Shift-JIS"):
        load(text.encode(encoding))


RULES = """[variables]
n = "0..1"

[[transitions]]  # not [[transitions]] again
rate = 1
to = { n = 1 }

[[transitions]]
rate = 2
to = { n = 0 }
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rule_model_is_read_like_a_network(load, encoding):
    text = 'Title = "Café"\n' + RULES.replace("transitions", "Transitions").replace("\n", "\r\n")
    assert qn.solve(load(text.encode(encoding))).evaluate("mean(n)") == Rational(1, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RULES.replace("n = 0", "m = 0"), "line 8: rule 2: to: unknown variable 'm'"),
        (RULES.replace('"0..1"', "0..1"), 'line 2.*"0..1"'),
        (RULES + "when = n > 0 and n == 1", 'line 11.*"n > 0 and n == 1"'),
        (RULES + "start = { n = 1 }", "'start'.*inside 'transitions'.*top"),
        (RULES.replace("\n\n", '\ntitle = "x"\n', 1), "'title'.*inside 'variables'.*top"),
        (RULES + "[stations]\na = { rate = 1 }", "'stations'.*'transitions'"),
    ],
)
def test_slips_in_a_rule_file_name_their_fix(load, text, message):
    with pytest.raises(qn.ModelError, match=message):
        load(text)
