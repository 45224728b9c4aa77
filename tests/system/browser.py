"""A real Chromium without a window, which can reach nothing but loopback."""

import os
import shutil

from harness import wait_until
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

FLAGS = [
    "--headless",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--remote-debugging-pipe",
    # Chromium has no sandbox for root.
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]


def program(name):
    # Without a path, Selenium would download one.
    path = shutil.which(name)
    assert path, f"there is no {name} on PATH; run the tests with scripts/test"
    return path


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
        for flag in FLAGS:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))

    def close(self):
        self.driver.quit()

    def emulate(self, width=1280, height=900, scheme="light"):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def open(self, penstock, address=""):
        self.driver.get(f"{penstock.url}/#{address}")

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def texts(self, selector):
        """What each match shows, with its white space as single blanks."""
        script = "return [...document.querySelectorAll(arguments[0])]"
        script += ".map((each) => each.innerText ?? each.textContent)"
        return [" ".join(each.split()) for each in self.run(script, selector)]

    def wait_for(self, text, selector="#content"):
        def is_shown():
            return any(text in each for each in self.texts(selector))

        try:
            wait_until(is_shown, f"{selector} shows {text!r}")
        except AssertionError as fault:
            fault.add_note(f"The page shows: {self.texts('body')}")
            raise

    def click(self, selector):
        self.driver.find_element(By.CSS_SELECTOR, selector).click()

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def focused(self):
        return self.driver.switch_to.active_element.accessible_name

    def tab_to(self, name):
        """Presses Tab until the element with that accessible name has the focus."""
        seen = []
        while len(seen) < 30 and name not in seen:
            self.press(Keys.TAB)
            seen.append(self.focused())
        assert name in seen

    def complaints(self):
        """The warnings and errors in the browser's log since the last call."""
        return [each["message"] for each in self.driver.get_log("browser")]
