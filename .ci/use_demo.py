"""Starts an installed `teamsui demo`, signs in, and waits for the tree and its stylesheet."""

import re
import subprocess
import sys
import time

import requests

with subprocess.Popen([sys.argv[1], "demo", "--port=0"], stdout=subprocess.PIPE, text=True) as demo:
    try:
        address = re.search(r"(http://\S+)/", demo.stdout.readline())[1]
        browser = requests.Session()
        browser.trust_env = False
        csrf = re.search(r'csrfmiddlewaretoken" value="(\w+)', browser.get(address).text)[1]
        page = browser.post(
            f"{address}/login/demo/", {"persona": "owner", "csrfmiddlewaretoken": csrf}
        )
        for _ in range(100):
            if 'class="tree"' in page.text:
                break
            time.sleep(0.2)
            page = browser.get(page.url)
        else:
            sys.exit("The team tree never appeared.")
        for asset in re.findall(r'"(/static/[^"]+)"', page.text):
            browser.get(address + asset).raise_for_status()
    finally:
        demo.terminate()
