"""Everything that is said about a cohort."""

from typing import NamedTuple

from actistream.cohort import associations, groups, trend_groups
from actistream.cohort.study import Study
from actistream.cohort.table import Table, table_of
from actistream.errors import UserError


class Report(NamedTuple):
    notes: list[str]
    tables: list[Table]


def _left_out_rows(study: Study) -> groups.Rows:
    return ({"subject": subject, "reason": reason} for subject, reason in study.left_out)


_TABLES = (
    ("groups", "Groups: subject means, and variance between subjects and between days", groups.summary_rows),
    ("eva", "Mean EVA, in percent of wear time", groups.eva_rows),
    ("sitting", "Sitting bouts, pooled", groups.sitting_rows),
    ("anova", "One-way ANOVA of subject means", groups.anova_rows),
    ("pairs", "Pairs: contrast C_G, least significant difference, Mann-Whitney U", groups.pair_rows),
    ("weekends", "Weekdays against weekends: U over days, Wilcoxon within subjects", groups.weekend_rows),
    ("regression", "The covariate regressed on each metric", associations.regression_rows),
    ("adjusted", "The same regression, adjusted", associations.adjusted_rows),
    ("trend_months", "Daily mean by month and PATX label", trend_groups.month_rows),
    ("compliance", "Days that count by month and PATX label: Kruskal-Wallis", trend_groups.compliance_rows),
    ("surveys", "Repeated scores by PATX label", trend_groups.survey_rows),
    ("correlations", "Spearman's correlation, over subjects and over days", associations.correlation_rows),
    ("subjects", "Subjects", groups.subject_rows),
    ("left_out", "Left out", _left_out_rows),
)


def build_report(study: Study) -> Report:
    if not study.members:
        example = "; ".join(f"{subject!r}: {reason}" for subject, reason in study.left_out[:3])
        raise UserError(f"no subject can be included ({example or 'the store has none'})")
    return Report(_notes(study), [table_of(name, title, rows(study)) for name, title, rows in _TABLES])


def _notes(study: Study) -> list[str]:
    days = sum(len(member.daily) for member in study.members)
    notes = [
        f"Subjects: {len(study.members)}, with {days:,} days that count. Left out: {len(study.left_out)}."
    ]
    if study.cut_points:
        caution = " Their minutes are not comparable." if len(study.cut_points) > 1 else ""
        notes.append(f"Cut-points: {', '.join(sorted(study.cut_points))}.{caution}")
    if len(study.aggregation_measures) > 1:
        notes.append("Intensity is in steps for some days and in counts for others, so is not comparable.")
    if study.rhythm_measures and {"m10", "l5"} & set(study.metrics):
        caution = " They are not comparable." if len(study.rhythm_measures) > 1 else ""
        notes.append(f"M10 and L5 are in {', and in '.join(sorted(study.rhythm_measures))}.{caution}")
    if study.question.stratum:
        notes.append(f"EVA and the percentages are those of the stratum {study.question.stratum}.")
    if study.question.trend_measure == "mvpa" and study.trend_groups:
        sources = {member.trend.source for members in study.trend_groups.values() for member in members}
        if len(sources) > 1:
            notes.append("Monthly MVPA is by heart rate for some subjects and by movement for others.")
    return [*notes, "No p-value is corrected for multiple comparisons."]
