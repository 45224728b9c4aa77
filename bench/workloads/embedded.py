"""Indexing on the embedded queue, ledger and index, beside inserting the text straight into FTS5.

The documents have a title and about 1 KB of text, from a Zipf-distributed vocabulary. One client
pushes them over HTTP, 1,000 a request, to a pipeline of `register`, `resequence` and
`search_index`, and the time runs from the first push until the status is idle. The baseline reads
them from a file, and commits every 10,000. Both keep the text, sync each commit, and have the same
tokenizer and FTS5 settings.
"""

import json
import sqlite3
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from measuring import ROOT, measure, new_folder
from prose import Prose
from results import SECONDS, Effort, Figures, Goal, Result
from server import seconds_until, serving

DOCUMENTS = 80_000
DOCUMENTS_A_PUSH = 1_000
STAGES = ["register", "resequence", "search_index"]
SEARCHED_RANKS = (30, 300, 3_000, 30_000)


class Document(NamedTuple):
    id: str
    title: str
    text: str

    def words(self) -> list[str]:
        return " ".join(self).lower().replace(".", " ").replace("/", " ").split()

    def record(self) -> str:
        attributes = {"title": self.title, "text": self.text}
        return json.dumps({"id": self.id, "seq": 1, "attributes": attributes})


class Corpus:
    """The documents, and what an index of them must hold."""

    def __init__(self, size: int) -> None:
        prose = Prose(seed=1)
        self.documents = [
            Document(f"doc/{n}", prose.phrase(3, 9), prose.sentences(2, 20)) for n in range(size)
        ]
        self._occurrences: Counter[str] = Counter()
        self._hits: dict[str, set[str]] = {prose.vocabulary[n]: set() for n in SEARCHED_RANKS}
        for document in self.documents:
            words = document.words()
            self._occurrences.update(words)
            for word in self._hits.keys() & words:
                self._hits[word].add(document.id)

    def check(self, file: Path, stored: str) -> None:
        """`stored` is the query for each document's row number, id, title and text."""
        with closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as index:
            rows = {number: Document(*rest) for number, *rest in index.execute(stored)}
            if sorted(rows.values()) != sorted(self.documents):
                sys.exit(f"{file} does not hold exactly the documents that it was given")
            index.execute("CREATE VIRTUAL TABLE temp.terms USING fts5vocab (main, words, row)")
            if dict(index.execute("SELECT term, cnt FROM terms")) != self._occurrences:
                sys.exit(f"{file} does not have each word as often as the documents do")
            for word, wanted in self._hits.items():
                found = index.execute("SELECT rowid FROM words WHERE words MATCH ?", [word])
                if {rows[number].id for (number,) in found} != wanted:
                    sys.exit(f'{file} finds the wrong documents for "{word}"')


def insert_directly(corpus: Corpus, lines: Path) -> Figures:
    with new_folder() as folder:
        program = ROOT / "build" / "bench" / "fts5_loop"
        usage = measure([str(program), str(lines), str(folder / "index.db")])
        corpus.check(folder / "index.db", "SELECT rowid, id, title, body FROM words")
    return usage.figures()


def push_to_penstock(corpus: Corpus, bodies: list[bytes]) -> Figures:
    with serving({"pipelines": {"p": {"from": "t", "stages": STAGES}}}) as server:
        start = time.monotonic()
        for body in bodies:
            server.ask("/api/records", body)
        seconds_until(server.is_idle, 0.02)
        usage = server.usage(time.monotonic() - start)
        corpus.check(
            server.data_dir / "indexes" / "default.db",
            "SELECT number, id, attributes ->> 'title', attributes ->> 'text' FROM documents",
        )
    return usage.figures()


def run(effort: Effort) -> Result:
    corpus = Corpus(effort.records(DOCUMENTS))
    documents = corpus.documents
    bodies = [
        "\n".join(each.record() for each in documents[first : first + DOCUMENTS_A_PUSH]).encode()
        for first in range(0, len(documents), DOCUMENTS_A_PUSH)
    ]
    with new_folder() as folder:
        lines = folder / "documents.tsv"
        with lines.open("w") as out:
            out.writelines("\t".join(each) + "\n" for each in documents)
        table = effort.take_turns(
            f"Embedded: {len(documents):,} documents of 1 KB",
            {
                "FTS5 loop": lambda: insert_directly(corpus, lines),
                "Penstock": lambda: push_to_penstock(corpus, bodies),
            },
        )
    share = table.ratio(SECONDS, "FTS5 loop", "Penstock")
    return Result([table], [Goal("Embedded: share of the FTS5 loop's rate", share, 0.6, 0.85)])
