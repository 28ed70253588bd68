"""The console lets nobody else in, stays in its folder, and takes no file that could hold a command."""

import io
import json
import re
import socket
import zipfile

import openpyxl
import pytest

from tas_bench._cli.main import main
from tas_bench._console.app import console_app
from tas_bench._console.uploads import LARGEST_BYTES
from tas_bench._model.progress import RunObserver
from tests.bench.console.lab import KEY, TABLE, files_in, upload
from tests.bench.observers.runs import PlayedRun
from tests.serving import request, serving


def every_route(app):
    for rule in app.url_map.iter_rules():
        for method in rule.methods & {"GET", "POST"}:
            yield method, re.sub("<.*?>", "x", rule.rule)


def test_no_route_answers_without_the_key(lab):
    app = console_app(lab, KEY)
    stranger, before = app.test_client(), files_in(lab)
    stranger.set_cookie("tas-bench-80", "guess")
    routes = list(every_route(app))
    assert len(routes) > 25
    for method, path in routes:
        for query in ("", "?key=", "?key=the-ke", "?key=天"):
            reply = stranger.open(path + query, method=method, headers={"Origin": "http://localhost"})
            assert (reply.status_code, lab.name in reply.text) == (403, False), path
    assert files_in(lab) == before


def test_a_browser_keeps_the_key_in_a_cookie_that_scripts_and_other_sites_lack(lab):
    reply = console_app(lab, KEY).test_client().get(f"/?key={KEY}&device=a", headers={"Sec-Fetch-Mode": "navigate"})
    assert reply.location == "http://localhost/?device=a"
    assert "HttpOnly" in reply.headers["Set-Cookie"] and "SameSite=Strict" in reply.headers["Set-Cookie"]
    assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.invalid", "Origin": "http://other.invalid"},
        {"Host": "127.0.0.1.other.invalid", "Origin": "http://127.0.0.1.other.invalid"},
    ],
)
def test_no_route_answers_another_site_or_name_even_with_the_key(client, headers):
    client.environ_base.pop("HTTP_ORIGIN")
    assert client.get("/").status_code == 200
    for method, path in every_route(client.application):
        assert client.open(f"{path}?key={KEY}", method=method, headers=headers).status_code == 403, path


def test_a_cookie_alone_changes_nothing(client):
    client.environ_base.pop("HTTP_ORIGIN")
    assert client.post("/device/example").status_code == 403


@pytest.fixture
def outside(lab):
    (folder := lab.parent / "outside").mkdir()
    (folder / "secret.csv").write_text(TABLE.replace("lte2", "secret-row"))
    PlayedRun(folder, RunObserver()).end()
    (folder / "report.pdf").write_text("secret-row")
    return folder


@pytest.mark.parametrize("way", ["..", "absolute", "link"])
def test_nothing_outside_the_folder_is_read_or_written(client, lab, outside, way):
    name = {"..": "../outside", "absolute": str(outside), "link": "link"}[way]
    if way == "link":
        (lab / "link").symlink_to(outside)
    (lab / "pointer.toml").write_text(f"table = '{name}/secret.csv'")
    before, table = files_in(outside), f"{name}/secret.csv"
    choices = {"device": "phone.csv", "bench": "sim", "name": "a"}
    replies = [
        client.get("/device", query_string={"device": table}),
        client.get("/device?device=pointer.toml"),
        client.get("/", query_string={"after": name}),
        client.post("/resume", data={"run": name}),
        client.post("/safe", data={"bench": f"{name}/bench.toml"}),
        client.post("/device/reading", data={"device": table}),
        upload(client, "a.csv", TABLE, "/device/replace", device="phone.csv", table=table),
        *(client.post("/start", data=choices | {key: table}) for key in ("device", "bench", "procedure", "after")),
    ]
    if way != "absolute":
        addresses = ("/run/{}/view.json", "/report/{}/", "/download/pdf/{}")
        replies += [client.get(address.format(name)) for address in addresses]
    assert [reply.status_code for reply in replies] == [403] * len(replies)
    assert not any("secret-row" in reply.text for reply in [*replies, client.get("/")])
    assert files_in(outside) == before and not (lab / ".console").exists()


def test_a_link_inside_a_run_or_in_place_of_a_folder_leads_nowhere(client, lab, outside):
    (lab / "run").mkdir()
    PlayedRun(lab / "run", RunObserver()).end()
    (lab / "run" / "report.pdf").symlink_to(outside / "report.pdf")
    (lab / "tables").symlink_to(outside)
    before = files_in(outside)
    assert client.get("/download/pdf/run").status_code == upload(client, "a.csv", TABLE).status_code == 403
    assert files_in(outside) == before


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", ".hidden", "--help", "NUL", "a:b", "", "x" * 101])
def test_a_run_or_an_upload_needs_a_plain_name(client, lab, name):
    before = files_in(lab.parent)
    assert client.post("/start", data={"device": "phone.csv", "bench": "sim", "name": name}).status_code == 400
    assert upload(client, f"{name}.csv".replace("\\", "\\\\"), TABLE).status_code == 400
    assert files_in(lab.parent) == before


def workbook(*more_parts):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(content)
    with zipfile.ZipFile(content, "a") as archive:
        for part in more_parts:
            archive.writestr(part, "x")
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("bench.toml", "[instruments]", "can hold code or commands"),
        ("device.toml.txt", TABLE, "can hold code or commands"),
        ("scenario.py", TABLE, "can hold code or commands"),
        ("table.csv.bat", TABLE, "can hold code or commands"),
        ("macros.xlsm", workbook(), "can hold code or commands"),
        ("macros.xlsx", workbook("xl/vbaProject.bin"), "holds macros"),
        ("macros.csv", workbook("xl/embeddings/object.bin"), "holds macros"),
        ("scenario.csv", "import tas_bench\n", "scenario.csv is not a device table"),
        ("cut.xlsx", workbook()[:500], "cut.xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_only_a_device_table_is_taken(client, lab, name, content, cause):
    before = files_in(lab)
    for reply in (
        upload(client, name, content),
        upload(client, name, content, "/device/replace", device="phone.csv", table="phone.csv"),
    ):
        assert reply.status_code == 400 and cause in reply.text
    assert files_in(lab) == before
    assert upload(client, "plain.xlsx", workbook()).status_code == 200


def test_an_upload_or_a_form_cannot_become_a_file_that_holds_commands(client, lab):
    (lab / "bench.toml").write_text("[instruments]")
    (lab / "odd.toml").write_text("table = 'bench.toml'")
    before = files_in(lab)
    assert upload(client, "a.csv", TABLE, "/device/replace", device="odd.toml", table="bench.toml").status_code == 400
    assert client.post("/device/reading", data={"device": "odd.toml"}).status_code == 400
    assert client.post("/start", data={"device": "phone.csv", "bench": "phone.csv", "name": "a"}).status_code == 400
    assert files_in(lab) == before
    client.post(
        "/device/reading", data={"device": "phone.csv", "name": 'a"\n[[parameter_sets]]', "parameter_sets": "x"}
    )
    assert "\n[[parameter_sets]]" not in (lab / "phone.toml").read_text()


def test_an_upload_has_a_largest_size(lab):
    with serving(console_app(lab, KEY)) as server:
        form = {"Content_Type": "multipart/form-data; boundary=b"}
        status, page = request(server.port, f"/device/upload?key={KEY}", "POST", bytes(LARGEST_BYTES + 1), **form)
        assert (status, b"The most is 20 MB" in page) == (413, True)
        assert request(server.port, "/device/upload", "POST", Content_Length="9000000000", **form)[0] == 413


@pytest.mark.slow
def test_the_command_prints_a_new_key_and_listens_only_on_loopback(lab, start):
    lines = [start("console", lab, "--port", "0")[1] for _ in range(2)]
    (port, key), (_, other_key) = (
        re.fullmatch(r"http://127.0.0.1:(\d+)/\?key=(.{32})", line).groups() for line in lines
    )
    assert json.loads(request(port, f"/activities.json?key={key}")[1]) == []
    assert request(port, f"/?key={other_key}")[0] == 403


def test_bad_input_exits_with_2(lab, capsys):
    assert main(["console", str(lab / "nothing")]) == 2
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["console", str(lab), "--port", str(taken.getsockname()[1])]) == 2
    assert re.search("is not a folder.*cannot listen", capsys.readouterr().err, re.DOTALL)
