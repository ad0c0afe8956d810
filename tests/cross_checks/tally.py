"""The counts of a trial."""

from collections import Counter


class Tally:
    def __init__(self):
        self.seeds, self.seconds = 0, 0.0
        self.asked, self.unanswered = Counter(), Counter()
        self.seconds_by_job = Counter()
        self.findings, self.overdue, self.refusals, self.gaps = [], [], [], []

    def add(self, result):
        seed = result.case.seed
        self.seeds += 1
        self.seconds += result.seconds
        if result.overdue:
            self.overdue.append({"seed": seed, "job": result.overdue})
        for report in result.reports:
            self.seconds_by_job[report.job] += report.seconds
            if report.refusal:
                self.refusals.append({"seed": seed, "job": report.job, "message": report.refusal})
            for command, is_given in report.answers:
                self.asked[command] += 1
                self.unanswered[command] += not is_given
                self.gaps += [] if is_given else [{"seed": seed, "command": command}]

    def to_dict(self):
        return vars(self)

    def __str__(self):
        asked, unanswered = self.asked.total(), self.unanswered.total()
        lines = [
            f"{self.seeds} seeds, at {self.seconds / max(self.seeds, 1):.2f} s of processor time.",
            f"Unresolved or missing: {unanswered} of {asked}, {unanswered / (asked or 1):.1%}",
            *(f"  {name}: {self.unanswered[name]} of {n}" for name, n in self.asked.items()),
        ]
        for title, key, rows in (
            ("Jobs past the time limit", "job", self.overdue),
            ("Jobs that ended in an InputError", "job", self.refusals),
            ("Contradictions", "kind", self.findings),
        ):
            lines.append(f"{title}: {len(rows)}")
            for name, count in Counter(row[key] for row in rows).most_common():
                seeds = ", ".join([str(row["seed"]) for row in rows if row[key] == name][:8])
                lines.append(f"  {name}: {count} (seeds {seeds}{', ...' * (count > 8)})")
        return "\n".join(lines)
