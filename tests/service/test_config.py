import re

import pytest

from support import ROOT
from yure_aggregator.config import load, split_listen
from yure_aggregator.errors import InputError


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "yure.toml").write_text(text, encoding)
    return load(tmp_path / "yure.toml")


def test_with_no_file_all_is_on_loopback():
    config = load(None)
    assert [split_listen(each.listen) for each in (config.broker, config.http)] == [
        ("127.0.0.1", 1883),
        ("127.0.0.1", 8080),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_paths_count_from_the_file_in_any_encoding(tmp_path, encoding):
    config = loaded(
        tmp_path,
        'state = "状態"\r\n[[sites]]\r\nname = "学校"\r\nlat = 35\r\nlon = 139.5',
        encoding,
    )
    assert (config.state, config.sites[0].name) == (tmp_path / "状態", "学校")
    assert loaded(tmp_path, "").state == tmp_path / "yure-state"


def test_the_documented_and_the_deployed_examples_load(tmp_path):
    pages = [
        (ROOT / "docs/guides" / name).read_text()
        for name in ("server.md", "alerts.md", "scaling.md", "feeds.md", "one-sensor.md")
    ]
    examples = [text for page in pages for text in re.findall("```toml\n(.*?)```", page, re.S)]
    assert len(examples) >= 3
    for name in ("stations.xml", "shake.xml"):
        (tmp_path / name).touch()
    for text in (*examples, (ROOT / "deploy/yure.toml").read_text()):
        assert loaded(tmp_path, text).version == 1


SITE = '[[sites]]\nname = "A"\nlat = 35\nlon = 135\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            '[broker]\nlisten = "0.0.0.0:1883"',
            "broker: to listen beyond loopback, set authentication",
        ),
        ('[broker]\nlisten = "[::]:1883"', "beyond loopback"),
        ('[http]\nlisten = "myhost:80"', "http: to listen beyond loopback, set a password"),
        ('[http]\npassword = "short"', "http.password: .* at least 12"),
        ('[http]\nlisten = "8080"', "http.listen: should be HOST:PORT"),
        ('[broker]\nauthentication = "yes"', "broker.authentication: should be a valid boolean"),
        ('[broker]\nurls = ["http://me:hidden@x"]', r"broker.urls\[1\]: not a broker's URL"),
        ('[broker]\ntls = true\ncertificate = "no.pem"', "broker.certificate: .*no.pem is no file"),
        ("keep_day = 3", "keep_day: there is no such setting"),
        ("keep_days = nan", "keep_days: should be a finite number"),
        ("version = 2", "version: should be 1"),
        (
            SITE + "least_stations = 1",
            r"sites\[1\].least_stations: should be greater than or equal to 3",
        ),
        (
            SITE + 'webhooks = [{url = "file:///hidden"}]',
            r"sites\[1\].webhooks\[1\].url: should start",
        ),
        (SITE * 2, "two sites have one name"),
        (SITE.replace("35\nlon", "135\nlon"), r"sites\[1\].lat"),
        (
            "[region]\nname = 'a'\nsouth = 2\nnorth = 1\nwest = 0\neast = 1",
            "region: south should be less",
        ),
        ("state = ", "not TOML: .*line 1|not TOML: .*end of document"),
    ],
)
def test_a_bad_file_names_the_field_and_shows_no_secret(tmp_path, text, said):
    with pytest.raises(InputError, match=said) as caught:
        loaded(tmp_path, text)
    assert "hidden" not in str(caught.value)


def test_the_first_configuration_provisions_a_node_and_is_never_overwritten(yure, tmp_path):
    yure("serve", "--init", "127.0.0.1")
    yure("provision", "A1", "--board", "pi", "--place", "35,139", "--server", "yure.toml")
    assert (tmp_path / "yure-node-A1" / "ca.pem").exists()
    assert "exists already" in yure("serve", "--init", "localhost", status=2).stderr
