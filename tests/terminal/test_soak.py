from tests.benchmarks.soak import RATE_HZ, soak


def test_seven_channels_at_two_kilohertz_lose_no_scan(tmp_path, monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)
    outcome = soak(tmp_path, 4)
    assert outcome["scans"] > 8 * RATE_HZ
    assert (outcome["wrong"], outcome["restarts"]) == (0, 0)
