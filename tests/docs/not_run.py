"""The examples that CI cannot run as they stand. A gaitd command among them is still parsed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NotRun:
    page: str
    starts: tuple[str, ...]  # how each example begins
    reason: str
    instead: str | None  # the file or test that covers it; None if it is only a picture

    def matches(self, example):
        return example.page == self.page and example.text.startswith(self.starts)


NOT_RUN = [
    NotRun("README.md", ("make test",), "It is what runs these tests", ".ci/run"),
    NotRun(
        "README.md",
        ("python3 -m venv .venv",),
        "It downloads every dependency, which the suite does once",
        "tests/test_install.py::test_the_demo_works_from_a_wheel_and_from_a_git_url",
    ),
    NotRun(
        "docs/guides/upgrading.md",
        ("pip install .",),
        "It downloads every dependency, which the suite does once",
        "tests/test_install.py::test_the_demo_works_from_a_wheel_and_from_a_git_url",
    ),
    NotRun(
        "docs/guides/wifi.md",
        ("gaitd flash knee --wifi", "gaitd run"),
        "It needs a Pico W and a network",
        "hil/test_wifi_memory.py::test_a_node_is_paired_and_reconnects_within_a_pico_ws_heap",
    ),
    NotRun(
        "docs/guides/evaluate.md",
        ("gaitd refit --sensor mat",),
        "It takes minutes",
        "tests/sensors/test_mat_methods.py::test_a_background_fitted_on_the_simulator_tells_other_walkers_apart",
    ),
    NotRun(
        "docs/guides/service.md",
        ("sudo /usr/bin/python3 -m venv", "sudo /opt/gaitd/bin/pip install", "sudo ln -s"),
        "It installs for the whole system",
        "tests/test_install.py",
    ),
    NotRun(
        "docs/guides/service.md",
        ("sudo systemd-sysusers", "sudo udevadm"),
        "It changes the system's users and devices",
        "tests/service/test_unit.py::test_the_user_and_the_rule_match_the_unit_and_the_driver",
    ),
    NotRun(
        "docs/guides/service.md",
        ("sudo systemctl", "journalctl"),
        "It needs a running systemd",
        "tests/service/test_unit.py::test_systemd_accepts_the_unit_and_finds_it_well_confined",
    ),
    NotRun(
        "docs/guides/service.md",
        ("sudo gaitd enroll", "sudo gaitd status", "sudo gaitd doctor"),
        "It needs root, beside a daemon of another user's",
        "tests/service/test_unit.py::test_the_daemon_works_as_the_service_user_within_the_filter",
    ),
    NotRun(
        "docs/guides/console.md",
        ("ssh -N -L", "https://HOST {"),
        "It needs a second computer, and ssh or Caddy",
        "tests/console/test_access.py::test_through_a_proxy_everything_needs_the_token",
    ),
    NotRun("docs/architecture.md", ("driver → ",), "A diagram", None),
]
