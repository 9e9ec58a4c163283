"""What corrections, learning, grouping and the timeline achieve on real recordings. See docs/accuracy.md."""

import logging
import sys
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import numpy as np

from gaitd.formats import ReadOptions, read_manifest
from gaitd.recognition.decisions import decide
from gaitd.recognition.diarisation import of_one_walker, walks_in
from gaitd.recognition.enrolment import enrol
from gaitd.recognition.files import open_recording
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.walks import passages_in
from gaitd.sensors import SENSORS
from gaitd.store import NewRecording, Store
from tests.support.played import one_after_another, player

PHONE = {"name": "pocket", "sensor": "phone"}
PASSES = 200


class Recordings:
    def __init__(self, folder):
        self.sensor = SENSORS[folder.name.split("-")[0]]
        self.enrolments, self.probes = defaultdict(list), defaultdict(list)
        for name, kept in (("enroll.csv", self.enrolments), ("probe.csv", self.probes)):
            for row in read_manifest(folder / name):
                kept[row.person].append(open_recording(self.sensor, row.file, ReadOptions()))
        self.people = sorted(self.probes)

    def homes(self, size):
        """Everyone is in one at most."""
        return [self.people[first : first + size] for first in range(0, len(self.people) - size + 1, size)]

    @contextmanager
    def store(self, home):
        with tempfile.TemporaryDirectory() as folder:
            store = Store(Path(folder))
            if home:
                enrol(store, self.sensor, [NewRecording(p, "", each) for p in home for each in self.enrolments[p]])
            yield store

    def in_turn(self, people, walks):
        return [(p, self.probes[p][number]) for number in walks for p in people if number < len(self.probes[p])]


def name_of(finals):
    return max(finals, key=lambda event: event.walking_s).person if finals else None


def shares(answers):
    """Of (is a member, walker, name): members named, members misnamed and strangers named."""
    members = [(walker, name) for is_member, walker, name in answers if is_member]
    strangers = [name is not None for is_member, _, name in answers if not is_member]
    right, wrong = sum(name == walker for walker, name in members), sum(n not in (w, None) for w, n in members)
    return f"members named {right}/{len(members)}, misnamed {wrong}; strangers named {sum(strangers)}/{len(strangers)}"


def later_walks(recordings, way):
    answers = []
    for home in recordings.homes(4):
        with recordings.store(home) as store, player(PHONE, store=store, recognition={"learn": way == "learn"}) as live:
            for person, walk in recordings.in_turn(home, range(3)):
                if (finals := live.play(walk)) and way == "correct":
                    live.daemon.walks.correct([event.walk for event in finals], person)
            for person, walk in recordings.in_turn(recordings.people, range(3, 24)):
                answers.append((person in home, person, name_of(live.play(walk))))
    print(f"phone-clothes, {way}: {shares(answers)}")


def persistent_stranger(recordings):
    """In each home, the stranger who scores highest, with the members passing now and then."""
    for home in recordings.homes(4):
        with recordings.store(home) as store, player(PHONE, store=store, recognition={"learn": True}) as live:

            def answers(person, store=store):
                gallery = load_gallery(store, recordings.sensor)
                return [decide(gallery, passages_in(recordings.sensor, walk)) for walk in recordings.probes[person]]

            before = {person: answers(person) for person in recordings.people if person not in home}
            stranger = max(before, key=lambda p: np.mean([max(a.scores.values()) for a in before[p] if a.scores]))
            members = cycle(recordings.in_turn(home, range(24)))
            for number in range(PASSES):
                live.play(recordings.probes[stranger][number % len(recordings.probes[stranger])])
                if number % 4 == 0:
                    live.play(next(members)[1])
            named = [sum(a.person is not None for a in each) for each in (before[stranger], answers(stranger))]
            learnt = sum(entry.how == "learnt" for entry in store.entries())
            change = f"{named[0]}/{len(before[stranger])} named at first, {named[1]} after"
            print(f"{stranger} at {home[0]}'s: {change}; {learnt} walks learnt")


def groups(name, recordings):
    right = grouped = walks = count = 0
    for home in recordings.homes(4):
        source = {"name": "source", "sensor": recordings.sensor.kind}
        with recordings.store([]) as store, player(source, store=store) as live:
            walkers = {e.walk: person for person, walk in recordings.in_turn(home, range(6)) for e in live.play(walk)}
            for group in live.daemon.walks.groups():
                people = [walkers[walk.walk] for walk in group]
                right, grouped, count = right + max(map(people.count, people)), grouped + len(group), count + 1
            walks += len(walkers)
    people = 4 * len(recordings.homes(4))
    print(f"{name}: {grouped}/{walks} walks of {people} people in {count} groups, {grouped - right} in another's")


def timelines(name, recordings):
    sensor, counts = recordings.sensor, defaultdict(list)
    for home in recordings.homes(6):
        with recordings.store(home) as store:
            gallery = load_gallery(store, sensor)
        strangers = [person for person in recordings.people if person not in home]

        def verified(person, walks, gallery=gallery):
            whole = one_after_another(walks)[0]
            answer = decide(gallery, passages_in(sensor, whole))
            return answer.person == person, of_one_walker(answer, sensor, whole, gallery).person == person

        for number in range(4):
            walk_of = {p: recordings.probes[p][number % len(recordings.probes[p])] for p in recordings.people}
            counts["alone"].append(sum(decide(gallery, passages_in(sensor, walk_of[p])).person == p for p in home))
            for pause_s in (3.0, 0.0):
                whole, spans_s = one_after_another([walk_of[person] for person in home], pause_s)
                lines = [
                    (w.pooled.decide().person, (w.start_s + w.end_s) / 2) for w in walks_in(sensor, whole, gallery)
                ]
                found = [any(p == n and a < at < b for n, at in lines) for p, (a, b) in zip(home, spans_s, strict=True)]
                counts[f"pauses of {pause_s:g} s"].append(sum(found))
                counts[f"lines with pauses of {pause_s:g} s"].append(len(lines))
            for person, stranger in zip(home, np.roll(strangers, number), strict=False):
                counts["half a stranger's"].append(verified(person, [walk_of[person], walk_of[stranger]]))
                counts["their own"].append(verified(person, recordings.probes[person][number : number + 2]))
    print(f"{name}:", "; ".join(f"{key} {np.sum(each, axis=0)} in {len(each)}" for key, each in counts.items()))


def main(data, parts):
    logging.disable(logging.WARNING)
    clothes = Recordings(data / "phone-clothes")
    for way in ("plain", "correct", "learn"):
        if way in parts:
            later_walks(clothes, way)
    for name in ("phone-clothes", "phone-waist") if "stranger" in parts else ():
        persistent_stranger(Recordings(data / name))
    for name in ("phone-clothes", "phone-waist", "knee-days", "sonar-days", "mat-88") if "groups" in parts else ():
        groups(name, Recordings(data / name))
    for name in ("phone-pocket", "knee-days", "phone-waist", "phone-clothes") if "timeline" in parts else ():
        timelines(name, Recordings(data / name))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or ("plain", "correct", "learn", "stranger", "groups", "timeline"))
