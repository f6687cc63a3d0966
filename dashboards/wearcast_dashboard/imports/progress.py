"""How far a visitor's import has got. It lives in their session, and the service keeps nothing of it."""

import json
from dataclasses import dataclass, field

from wearcast_dashboard.api import Api, ApiError, Form, Json

Answer = str | list[str]


@dataclass
class Import:
    """``survey`` is the service's view of the files, made with the answers in ``surveyed_with``.

    ``asked`` has the questions that were answered, in order, and ``reopened`` one that is being asked again.
    """

    files: list[tuple[str, bytes]]
    answers: dict[str, Answer] = field(default_factory=dict)
    asked: dict[str, Json] = field(default_factory=dict)
    survey: Json | None = None
    surveyed_with: dict[str, Answer] = field(default_factory=dict)
    reopened: Json | None = None
    error: str | None = None
    receipt: Json | None = None

    @property
    def pending(self) -> list[Json]:
        return [q for q in (self.survey or {}).get("questions", []) if q["id"] not in self.answers]

    @property
    def is_outdated(self) -> bool:
        """Taking a suggestion changes nothing, so the files need not be read again until the last one."""
        if self.survey is None:
            return True
        if self.answers == self.surveyed_with:
            return False
        taken = {q["id"]: q["suggested"] for q in self.survey["questions"] if q["id"] in self.answers}
        return not self.pending or self.answers != self.surveyed_with | taken

    def answer(self, question: Json, answer: Answer) -> None:
        for answered in (self.answers, self.asked):
            answered.pop(question["id"], None)
        self.answers[question["id"]], self.asked[question["id"]] = answer, question
        self.reopened = self.error = None

    def take_suggestions(self) -> None:
        for question in self.pending:
            if question["suggested"] is not None:
                self.answer(question, question["suggested"])

    def reopen(self, question: Json | None) -> None:
        self.reopened, self.error = question, None

    def go_back(self) -> None:
        key, _ = self.asked.popitem()
        del self.answers[key]
        self.reopen(None)

    def update(self, api: Api) -> None:
        """An answer that the service refuses, or that didn't help, is asked for again."""
        try:
            survey = api.post("imports", "preview", body=self._form())
        except ApiError as error:
            changed = [key for key in self.answers if self.answers[key] != self.surveyed_with.get(key)]
            self.error = _refusal(error)
            if changed:
                self.reopened = self.asked[changed[-1]]
                self._withdraw(changed[-1])
            return
        self.survey = survey
        for key in self.answers.keys() & {question["id"] for question in survey["questions"]}:
            self.error = "the file can't be read that way"
            del self.answers[key], self.asked[key]
        self.surveyed_with = dict(self.answers)

    def send(self, api: Api) -> None:
        try:
            self.receipt, self.files = api.post("imports", body=self._form()), []
        except ApiError as error:
            self.error = f"the import stopped: {str(error).rstrip('.')}. It is safe to import again"

    def _withdraw(self, key: str) -> None:
        if key in self.surveyed_with:
            self.answers[key] = self.surveyed_with[key]
        else:
            del self.answers[key], self.asked[key]

    def _form(self) -> Form:
        return Form([*(("file", file) for file in self.files), ("answers", (None, json.dumps(self.answers)))])


def _refusal(error: ApiError) -> str:
    """Files or answers that can't be used are news; a service that can't be reached is the page's matter."""
    if error.status not in (400, 413):
        raise error
    return str(error)
