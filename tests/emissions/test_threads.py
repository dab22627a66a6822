"""Calls in several threads give what they give in one, and change nothing that threads share."""

import re
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pandas as pd
import pytest

import emissions
from coefficient_tables import ResultWarning
from coefficient_tables.errors import unwarned, warn

FLEET = {"id": ["卡车"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
TRIPS = {"vehicle": ["卡车"], "distance_km": [100], "load_t": [12], "speed_kmh": [70]}
DROP_DOWN = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
FIRST_USE = """
import sys, threading, time
import pandas as pd
import emissions

sys.setswitchinterval(1e-4)
truck = emissions.find_vehicle("18 t", 6)
speed = pd.Series([60.0], name="speed_kmh")
results = []

def look_up(delay):
    time.sleep(delay)
    results.append(emissions.factors(truck, speed).to_dataset()["co2"].item())

threads = [threading.Thread(target=look_up, args=(n * 0.02,)) for n in range(8)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
assert results == [emissions.factors(truck, speed).co2.magnitude[0]] * 8
"""


@pytest.fixture
def workbook(tmp_path):
    """With a drop-down list and no named style, of both of which openpyxl warns."""
    pd.DataFrame(TRIPS).to_excel(tmp_path / "plain.xlsx", index=False, engine="openpyxl")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as book:
        for name in plain.namelist():
            xml = plain.read(name).replace(b"</worksheet>", DROP_DOWN)
            book.writestr(name, re.sub(rb"<cellStyles.*</cellStyles>", b"", xml))
    return tmp_path / "t.xlsx"


def test_a_workbook_and_a_report_touch_no_shared_setting(workbook, monkeypatch):
    emissions.audit(workbook, FLEET).to_html()  # libraries set filters as they are imported
    changes = []
    enter = warnings.catch_warnings.__enter__

    def entered(self):
        caller = sys._getframe(1).f_globals["__name__"]
        if caller.startswith(("emissions", "coefficient_tables")):
            changes.append(caller)
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", entered)
    monkeypatch.setattr(mpl.RcParams, "__setitem__", lambda _, key, value: changes.append(key))
    with warnings.catch_warnings(record=True, action="always") as caught:
        page = emissions.audit(workbook, FLEET).to_html()
    assert changes == []
    assert [each.message for each in caught if each.category is UserWarning] == []
    assert ">air pollution</text>" in page


def test_silence_in_one_thread_leaves_the_others_their_warnings():
    with warnings.catch_warnings(record=True, action="always") as caught, unwarned():
        warn("ours")
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warn, "theirs").result()
    assert [(each.category, str(each.message)) for each in caught] == [(ResultWarning, "theirs")]


def test_one_audit_serves_several_threads(workbook):
    audit = emissions.audit(workbook, FLEET)

    def everything(_):
        return audit.to_html(), audit.explain(2), audit.legs().to_csv()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(everything, range(3))) == [everything(0)] * 3


def test_the_first_calls_of_a_process_may_come_at_once():
    run = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
