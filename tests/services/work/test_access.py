"""Named tokens and roles, through the command and a real service."""

import pytest

from tests.support.fleets import event
from tests.support.people import Person
from tests.support.processes import cli, cli_json, wait_for
from wearcast import InputError
from wearcast_services.access import READ_VARIABLE, WRITE_VARIABLE, Caller, Tokens, digest_of, tokens_for


def test_each_role_may_do_its_own_part(plant):
    assert plant.ana.get("me") == {"name": "ana", "role": "planner", "named": True, "tokens_required": True}
    Person(plant.url).get("status", 401)
    Person(plant.url, "wc_wrong").get("status", 401)
    plant.vera.get("jobs")
    for path in ("events", "jobs", "alerts", "stock/seal", "plan/settings"):
        assert "the role planner, and vera has viewer" in plant.vera.post(path, 403)["error"]
    (case,) = plant.ana.heat("a1", 1, 150)
    for path in ("assets/a1/rename", "assets/a1/undo", "files/0/undo"):
        assert "the role admin" in plant.ana.post(path, 403)["error"]
    plant.ana.ask("DELETE", "assets/a1", 403)
    assert (
        plant.ana.post(f"alerts/{case['id']}/notes", text="Seen", author="ben")["notes"][0]["author"] == "ana"
    )


def test_files_and_events_by_hand_carry_their_author_and_readings_leave_no_entry(plant):
    before = plant.vera.get("changes")["total"]
    plant.ben.ask("POST", "files?name=a.csv", data="asset,usage,heat\na2,1,20\n")
    plant.ben.heat("a2", 2, 20)
    plant.ana.send(event("repair", 2, "seal", "a2"))
    changes = plant.vera.get("changes", limit=2)
    assert changes["total"] == before + 2
    assert [(c["author"], c["text"]) for c in changes["items"]] == [
        ("ana", "Recorded an event: repair."),
        ("ben", "Sent the file a.csv."),
    ]


def test_a_token_works_from_when_it_is_made_until_it_is_revoked_and_is_never_stored(plant):
    store = ("--store", plant.store)
    guest = Person(plant.url, cli("token", "create", "guest", "--role", "viewer", *store).stdout.strip())
    assert guest.get("me")["name"] == "guest"
    assert "has a token already" in cli("token", "create", "guest", "--role", "admin", *store).stderr
    assert {token["name"]: token["role"] for token in cli_json("token", "list", *store)}["guest"] == "viewer"
    assert cli("backup", plant.folder / "tokens.db", *store).exit_code == 0
    stored = (plant.folder / "tokens.db").read_bytes()
    assert guest.token.encode() not in stored and digest_of(guest.token.encode()).encode() in stored
    assert cli("token", "revoke", "guest", *store).exit_code == 0
    wait_for(lambda: guest.ask("GET", "me", None).status_code == 401)
    assert "no token is named" in cli("token", "revoke", "guest", *store).stderr


def test_the_two_shared_tokens_work_beside_named_ones():
    tokens = Tokens("r" * 16, "w" * 16, named={digest_of(b"own"): Caller("ana", "planner", named=True)})
    roles = [tokens.identify(f"Bearer {token}").role for token in ("r" * 16, "w" * 16, "own")]
    assert roles == ["viewer", "admin", "planner"]


def test_an_address_that_others_can_reach_stays_shut_when_its_last_token_is_revoked(monkeypatch):
    for name in (READ_VARIABLE, WRITE_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match="reachable by others"):
        tokens_for("0.0.0.0")
    tokens = tokens_for("0.0.0.0", has_named=True)
    assert [tokens.identify(header) for header in (None, "Bearer ", "Basic Og==")] == [None] * 3
