"""Calls a workbench on loopback as its page would."""

import secrets
import threading
from contextlib import contextmanager
from urllib.parse import quote

import httpx

from hazvrp_geo.workbench.server import Server

EMPTY = {"question": "plan", "settings": {}, "stops": None, "order": None, "changes": []}


class User:
    def __init__(self, address):
        self.address = address
        self.http = httpx.Client(base_url=address, trust_env=False, timeout=300, verify=False)

    def call(self, _name, **body):
        response = self.http.post(f"api/{_name}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def refusal(self, _name, **body):
        response = self.http.post(f"api/{_name}", json=body)
        assert response.status_code == 400, response.text
        return response.json()["problem"]

    def upload(self, *paths):
        batch = secrets.token_hex(8)
        for path in paths:
            self.http.put(f"upload/{batch}/{quote(path.name)}", content=path.read_bytes())
        return batch

    def drop(self, *paths, draft=EMPTY, setting=None):
        return self.call("take_in", batch=self.upload(*paths), draft=draft, setting=setting)

    def follow(self, job):
        """Return the last news of a job, and all its answers."""
        news, answers = {"state": "running", "answers": 0}, []
        while news["state"] == "running":
            news = self.call("news", job=job, seen=news["answers"])
            answers += [news["answer"]] if news["answer"] else []
        return news, answers

    def answers(self, _name, **body):
        news, answers = self.follow(self.call(_name, **body)["job"])
        assert news["state"] == "done", news
        return answers

    def problem(self, _name, **body):
        news, _ = self.follow(self.call(_name, **body)["job"])
        assert news["state"] == "failed"
        return news["problem"]

    def change(self, draft, action, place):
        return self.call("change", draft=draft, action=action, place=place)["draft"]

    def download(self, draft, what, **more):
        answers = self.answers("download", draft=draft, what=what, **more)
        return self.http.get(answers[-1]["address"])

    def scenarios(self):
        return {each["name"]: each["id"] for each in self.call("list_scenarios")["scenarios"]}


@contextmanager
def serving(folder, opening=None):
    server = Server(folder, opening)
    thread = threading.Thread(target=server.run)
    thread.start()
    user = User(server.address)
    user.server = server
    try:
        yield user
    finally:
        user.http.close()
        server.stop()
        thread.join()


def with_settings(draft, **settings):
    return draft | {"settings": draft["settings"] | settings}


def figures(view):
    """Return the figures of a view's second column."""
    return {row["name"]: row["values"][1] for row in view["comparison"]["rows"]}


def point(town, x, y):
    return {"type": "Point", "coordinates": list(town.lon_lat(x, y))}


def zone(town, west, south, east, north):
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [[list(town.lon_lat(*each)) for each in ring]]}
