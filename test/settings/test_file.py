"""Settings files as people save them, and files that would never finish loading."""

import json

import pytest
import yaml

from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.errors import InputError

TEXT = (
    "# Größe\nplatoon:\n  spacing: 70  # m\n  followers:\n    - name: Zoë\ncontrol:\n  horizon: 5\n"
)
VALUES = {"platoon": {"spacing": 70.0, "followers": [{"name": "Zoë"}]}, "control": {"horizon": 5}}


@pytest.fixture(params=["libyaml", "pure Python"])
def load(request, tmp_path, monkeypatch):
    if request.param == "pure Python":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)

    def load(content, name="own.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(tmp_path / name)

    return load


SAME = {
    **{name: TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "a comment in a code page": TEXT.encode().replace("Größe".encode(), "Größe".encode("cp1252")),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "tabs that do not indent": TEXT.replace(": ", ":\t")
    .replace("  #", "\t#")
    .replace("\n", "\t\n\t\n"),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "document marks": f"---\n{TEXT}---\n",
    "other spellings": TEXT.replace("70", "070").replace("5", '"5.0"'),
    "a choice in capitals": TEXT + "preset: Medium\n",
    "an empty section": TEXT + "faults:\n  # loss: 0.1\n",
    "JSON": json.dumps(VALUES),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_settings_however_saved(load, form):
    assert load(SAME[form]) == load_settings(VALUES)


@pytest.mark.parametrize("name", ["no", "007", "1:30", "1.10", "2024-01-01", "=A1", "$x$"])
def test_a_name_stays_as_written(load, name):
    assert load(TEXT.replace("Zoë", name)).platoon.followers[0].name == name


def test_aliases_and_merges(load):
    text = "platoon:\n  followers:\n  - &a {length: 9, drag: 0}\n  - {<<: *a, length: 8}\n  - *a\n"
    followers = load(text).platoon.followers
    assert [(car.id, car.length, car.drag) for car in followers] == [
        (1, 9, 0),
        (2, 8, 0),
        (3, 9, 0),
    ]


def doubling(line):
    return "a0: &a0 {x: 1}\n" + "".join(line.format(n=n, m=n - 1) for n in range(1, 12))


REFUSED = {
    "line 3: it has a tab": TEXT.replace("  spacing", "\tspacing"),
    "line 8: control is given twice, first on line 6": TEXT + "control:\n  period: 1\n",
    "line 5: this text is not UTF-8": TEXT.encode("cp1252"),
    "line 8: a second document": f"{TEXT}---\n{TEXT}",
    "line 1: the tag": "preset: !!python/name:os.getcwd\n",
    "line 1: ``` belongs": f"```yaml\n{TEXT}```\n",
    "line 1: the control character": "preset: \x1b\n",
    "line 1: a key must": "[a]: 1\n",
    "line 1: << takes": "<<: 1\n",
    "line 1: *a names no value": "platoon: &a {followers: [*a]}\n",
    "line 2: not valid YAML": "control:\n  horizon: 5: 6\n",
    "single quotes": 'leader:\n  source: "C:\\data\\x.csv"\n',
    "a space after each colon": "preset:small\n",
    "not a text file": b"PK\x03\x04\0\0",
    "limit of 20 levels": "a: " + "[" * 100_000,
    "20 levels": "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)),
    "limit of 1,000,000 values": doubling("a{n}: &a{n} [" + "*a{m}, " * 9 + "]\n"),
    "1,000,000 values": doubling("a{n}: &a{n} {{<<: [" + "*a{m}, " * 9 + "]}}\n"),
    "limit of 4 MB": "#" * 4_000_001,
}
REFUSED_JSON = {
    "line 2: not valid JSON": '{"preset":\nsmall}',
    "preset is given twice": '{"preset": "small", "preset": "large"}',
    "limit of 20 levels": "[" * 100_000,
    "20 levels": '{"a": ' * 21 + "1" + "}" * 21,
    "limit of 1,000,000 values": "[" + "1," * 1_000_001 + "1]",
    "holds no settings": '{"collisions": 0}',
    "finite number": '{"control": {"period": NaN}}',
    "not text": '{"platoon": {"followers": [{"name": "\\udc80"}]}}',
    "not UTF-8": '{"preset": "é"}'.encode("cp1252"),
}


@pytest.mark.parametrize(
    ("name", "cause"),
    [*(("own.yaml", cause) for cause in REFUSED), *(("own.JSON", cause) for cause in REFUSED_JSON)],
)
def test_a_bad_file_is_explained(load, name, cause):
    with pytest.raises(InputError, match=name) as caught:
        load((REFUSED if name == "own.yaml" else REFUSED_JSON)[cause], name)
    assert cause in str(caught.value)


@pytest.mark.parametrize("text", ["", "# loss: 0.1\n", "---\n", "{}", "faults:\n  # loss: 0.1\n"])
def test_a_file_without_settings_gives_the_defaults_and_says_so(tmp_path, capsys, text):
    (tmp_path / "run.yaml").write_text(text)
    assert load_settings(tmp_path / "run.yaml") == load_settings()
    assert capsys.readouterr().err.count("run.yaml holds no settings") == 1
